"""`nodgym bench` from end to end, and under strain."""

import errno
import json
import os
import signal
import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path

import pandas as pd
import psutil
import pytest

from nodgym.cli import main

STUDY = """
seeds = 12
episodes = 50
entrants = ["opinion", "random", "best-response"]

[[tasks]]
name = "=<b>slips</b>"
opponent = "tit-for-tat"
mistake_rate = 0.1

[[tasks]]
name = "crowd"
game = { kind = "public-goods", n_agents = 40 }
network = "ring"
opponent = "opinion"
information = "opinions"
"""
JOBS = 2 + 5 * 12
PLAYERS = """
import os

def nice():
    return lambda observation: 0

def broken():
    return lambda observation: 7

def fatal():
    os._exit(3)
"""


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    folder = tmp_path_factory.mktemp("bench")
    (folder / "study.toml").write_text(STUDY)
    assert (
        main(["bench", str(folder / "study.toml"), "--out", str(folder / "out"), "--workers=1"])
        == 0
    )
    return folder / "study.toml", (folder / "out" / "results.csv").read_bytes()


def start(*words, **options):
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    return subprocess.Popen([sys.executable, "-m", *map(str, words)], **quiet | options)


def wait_for(condition):
    deadline = time.monotonic() + 240
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


def stored(folder):
    return {path: path.stat().st_mtime_ns for path in folder.glob("jobs/*.json")}


@pytest.mark.parametrize("blow", [signal.SIGINT, signal.SIGKILL])
def test_a_stopped_run_resumes_to_the_same_results(unbroken, tmp_path, nodgym_cli, blow):
    (study, expected), out = unbroken, tmp_path / "out"
    interruptible = {"preexec_fn": lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)}
    with start(
        "nodgym", "bench", study, "--out", out, stderr=subprocess.PIPE, **interruptible
    ) as run:
        wait_for(lambda: len(stored(out)) >= 3)
        workers = psutil.Process(run.pid).children()
        run.send_signal(blow)
        assert b"Traceback" not in run.communicate()[1]
    wait_for(lambda: not any(w.is_running() and w.status() != "zombie" for w in workers))
    before = stored(out)
    assert len(before) < JOBS
    assert nodgym_cli("bench", study, "--out", out)[0] == 0
    assert (out / "results.csv").read_bytes() == expected
    assert before.items() < stored(out).items()


def test_a_full_disk_loses_nothing(unbroken, tmp_path, nodgym_cli, monkeypatch):
    (study, expected), out, room = unbroken, tmp_path / "out", iter(range(6))

    def sync(_descriptor):
        if next(room, None) is None:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", sync)
        status, _, errors = nodgym_cli("bench", study, "--out", out)
    assert status == 1
    assert "No space left" in errors.splitlines()[-1]
    assert len(list((out / "jobs").iterdir())) == 5
    assert nodgym_cli("bench", study, "--out", out)[0] == 0
    assert (out / "results.csv").read_bytes() == expected


def test_a_dask_cluster_that_loses_a_worker_gives_the_same_results(unbroken, tmp_path):
    pytest.importorskip("distributed")
    (study, expected), out, file = unbroken, tmp_path / "out", tmp_path / "scheduler.json"
    local = "--host=127.0.0.1", "--no-dashboard", "--dashboard-address=127.0.0.1:0"
    with ExitStack() as running:

        def launch(name, *words):
            (tmp_path / name).mkdir()
            process = running.enter_context(start(*words, cwd=tmp_path / name))
            running.callback(process.kill)
            return process

        launch("scheduler", "dask", "scheduler", *local, "--port=0", "--scheduler-file", file)
        wait_for(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
        address = json.loads(file.read_text())["address"]
        worker = "dask", "worker", address, *local, "--nthreads=1", "--no-nanny"
        doomed = launch("first", *worker)
        run = launch("client", "nodgym", "bench", study, "--out", out, "--scheduler", address)
        wait_for(lambda: len(stored(out)) >= 3)
        doomed.kill()
        assert len(stored(out)) < JOBS
        launch("second", *worker)
        launch("third", *worker)
        assert run.wait(240) == 0
    assert (out / "results.csv").read_bytes() == expected


def test_other_settings_are_never_mixed_in(unbroken, nodgym_cli):
    study, expected = unbroken
    status, _, errors = nodgym_cli("bench", study, "--out", study.parent / "out", "--seed", 1)
    assert status == 1
    assert "seed was 0 and is now 1" in errors
    assert (study.parent / "out" / "results.csv").read_bytes() == expected


def test_the_report_is_rebuilt_and_users_text_stays_text(unbroken, nodgym_cli):
    study, expected = unbroken
    assert nodgym_cli("report", study.parent / "out", "--out", "again")[0] == 0
    assert Path("again/results.csv").read_bytes() == expected
    page = Path("again/report.html").read_text()
    assert "&lt;b&gt;slips" in page
    assert "<b>slips" not in page
    assert "http" not in page.replace("data:image", "").split("base64")[0]
    table = pd.read_csv("again/results.csv").set_index(["task", "entrant"])
    assert table.loc[("'=<b>slips</b>", "best-response"), "score"] == pytest.approx(1, abs=0.01)
    assert table.loc[("crowd", "random"), "ceiling"] == "bound: payoff range"


def test_a_failing_or_crashing_player_stops_no_other(nodgym_cli):
    Path("bench_players.py").write_text(PLAYERS)
    guests = [f"--player=bench_players:{name}" for name in ("nice", "broken", "fatal")]
    small = "--task=dilemma/tit-for-tat", "--entrant=opinion", "--seeds=1", "--episodes=2"
    status, _, errors = nodgym_cli("bench", *guests, *small, "--out=out")
    assert status == 1
    assert "from 0 to 1, got [7.]" in errors
    assert "its process died" in errors
    payoffs = pd.read_csv("out/results.csv").set_index("entrant")["payoff"]
    assert list(payoffs.index) == ["opinion", "bench_players:nice"]
    assert payoffs["bench_players:nice"] == 35


def test_learners_train_are_kept_and_can_enter_again(nodgym_cli):
    small = "--task=dilemma/tit-for-tat", "--task=dilemma/exp-d-rl", "--seeds=1", "--workers=1"
    assert nodgym_cli("bench", *small, "--entrant=ppo", "--keep-models", "--out=a")[0] == 0
    trained = pd.read_csv("a/results.csv").set_index("task")["cooperation"]
    assert trained["dilemma/tit-for-tat"] > 0.9 > 0.1 > trained["dilemma/exp-d-rl"]
    assert len(pd.read_csv("a/curves.csv")) == 2 * 9
    (model,) = Path("a/models").glob("*tit-for-tat*.zip")
    again = "--entrant=opinion", f"--player=sb3:{model}", "--out=b"
    assert nodgym_cli("bench", *small, *again)[0] == 0
    assert pd.read_csv("b/results.csv")["cooperation"].iloc[-1] == trained["dilemma/tit-for-tat"]


def test_results_of_a_player_whose_weights_changed_are_not_reused(nodgym_cli):
    Path("weighted.py").write_text(
        "def make():\n    move = int(open('weights').read())\n    return lambda _: move\n"
    )
    words = (
        "bench",
        "--task=dilemma/opinion",
        "--entrant=opinion",
        "--seeds=1",
        "--player=weighted:make",
    )
    words += ("--workers=1",)
    for weights, status in (("0", 0), ("0", 0), ("1", 1)):
        Path("weights").write_text(weights)
        found, _, errors = nodgym_cli(*words)
        assert found == status
    assert "now plays otherwise" in errors
    assert "(modified)" in Path("results/quick-v1-modified/report.html").read_text()

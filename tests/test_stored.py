"""Files as each format version wrote them. Never regenerate them: add a new version's."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
from oracles import pd as dilemma
from scipy.special import expit

import nodgym

STORED = Path(__file__).with_name("stored")


def test_stored_results_still_give_their_table(nodgym_cli):
    assert nodgym_cli("report", STORED / "bench-1", "--out", "out")[0] == 0
    old = pd.read_csv(STORED / "bench-1" / "results.csv")
    pd.testing.assert_frame_equal(pd.read_csv("out/results.csv")[old.columns], old)


def test_a_stored_study_still_counts_as_finished(nodgym_cli):
    shutil.copytree(STORED / "bench-1", "out")
    before = {path: path.stat().st_mtime_ns for path in Path("out/jobs").iterdir()}
    assert nodgym_cli("bench", STORED / "study-1.toml", "--out", "out", "--keep-models")[0] == 0
    assert {path: path.stat().st_mtime_ns for path in Path("out/jobs").iterdir()} == before


def test_a_stored_fit_still_plays():
    saved = json.loads((STORED / "fit-1.json").read_text())["models"]["opinion-habit"]["parameters"]
    opening = nodgym.play(dilemma(), [STORED / "fit-1.json"] * 2, 1, 20_000).cooperation.mean()
    assert opening == pytest.approx(
        expit(2 * saved["initial_opinion / temperature"]["value"]), abs=0.01
    )

import os
import subprocess
import sys

import numba
import numpy as np
from oracles import pd

import nodgym
from nodgym.dynamics import integrator
from nodgym.engine import observations, rounds


def test_results_do_not_depend_on_threads_or_batches(monkeypatch):
    starts, results = np.random.default_rng(0).normal(size=(9000, 2, 2)), []
    model = nodgym.OpinionModel(pd(5))
    for threads in (1, 3):
        monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", threads)
        played = nodgym.play(pd(), ["opinion", "random"], 10, 5000)
        results.append((model.evolve(starts, 2), played.payoffs))
    for alone, together in zip(*results, strict=True):
        np.testing.assert_array_equal(alone, together)
    np.testing.assert_array_equal(model.evolve(starts[77], 2), results[0][0][77])


def test_no_setting_compiles_a_kernel_again():
    for information in ("moves", "opinions"):
        players, ring = [lambda _: 0, "opinion", "opinion", "grim"], nodgym.networks.ring(4)
        nodgym.play(
            nodgym.games.public_goods(4, 3), players, 2, network=ring, information=information
        )
    nodgym.OpinionModel(pd()).evolve(np.ones((2, 2)), 1)
    kernels = (rounds.play_round, rounds.restart, observations.report, integrator._advance)
    assert [len(kernel.signatures) for kernel in kernels] == [1] * 4


def test_kernels_run_where_nothing_can_be_cached(tmp_path):
    script = (
        "import numba.core.caching as caching; caching.CacheImpl._locator_classes = [];"
        "import nodgym; model = nodgym.OpinionModel(nodgym.games.prisoners_dilemma());"
        "print(model.vector_field([[0, 0], [0, 0]])[0, 0])"
    )
    variables = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    assert subprocess.check_output([sys.executable, "-c", script], env=variables) == b"-2.5\n"
    assert not list(tmp_path.iterdir())

import numpy as np
import pytest
from oracles import equation_4, opinions, pd, relative, solve
from scipy.optimize import fsolve

from nodgym import OpinionModel, analysis, games, networks


@pytest.mark.parametrize(
    ("r", "agreeing", "cells"),
    [
        (0, [-12.5, 0.286184, 7.499994], 4013),
        (10, [-17.5, 1.443000, 2.301589], 2499),
        (20, [-22.5], 0),
    ],
)
def test_reference_equilibria_and_basins(r, agreeing, cells):
    found = analysis.equilibria(OpinionModel(pd(r)))
    assert found.exhaustive
    assert [each.opinions[0, 0] for each in found] == pytest.approx(agreeing, abs=1e-6)
    assert [each.stable for each in found] == [True, False, True][: len(found)]
    assert analysis.basin_map(OpinionModel(pd(r))).cooperative.sum() == cells


def test_slow_settling_beside_the_fold_is_waited_for():
    before, after = (analysis.basin_map(OpinionModel(pd(r))) for r in (10.3, 10.4))
    assert before.cooperative.sum() > 2000
    assert not after.cooperative.any()
    assert min(before.outcome.min(), after.outcome.min()) >= 0
    hasty = analysis.fates(OpinionModel(pd(10.4)), opinions([5, 5]), duration=6)
    assert hasty.outcome == analysis.UNSETTLED


@pytest.mark.parametrize("seed", range(3))
def test_no_equilibrium_that_scipy_finds_is_missed(seed):
    rng = np.random.default_rng(seed)
    weights, u = rng.normal(size=(3, 3)), rng.uniform(2, 6, 3)
    game = games.matrix(rng.normal(size=(2, 2)), graph=networks.ring(3))
    found = analysis.equilibria(OpinionModel(game, u, weights=weights))
    ours = np.array([each.opinions[:, 0] for each in found])

    def rate(z):
        return relative(equation_4(opinions(z), game.payoffs, weights, u, 1, 1))[:, 0]

    assert found.exhaustive
    assert max(np.abs(rate(z)).max() for z in ours) < 1e-8
    for start in rng.normal(scale=4, size=(40, 3)):
        root, _, status, _ = fsolve(rate, start, full_output=True)
        assert status != 1 or np.abs(ours - root).max(axis=1).min() < 1e-5
    for z in ours[[each.stable for each in found]]:
        np.testing.assert_allclose(solve(rate, z + 1e-3, 60), z, atol=5e-4)


def test_disagreeing_equilibria_are_found_and_a_large_search_admits_its_limit():
    found = analysis.equilibria(OpinionModel(games.snowdrift(), attention=0))
    assert [each.agreeing for each in found if each.stable] == [False, False]
    large = OpinionModel(games.public_goods(30), weights=networks.ring(30))
    assert not analysis.equilibria(large, starts=12).exhaustive


def test_continuation_in_attention_and_in_a_payoff():
    (fold,) = analysis.continuation(OpinionModel(pd()), 0, 10).bifurcations
    assert (fold.kind, fold.parameter) == ("fold", pytest.approx(4.404268, abs=1e-5))
    (fold,) = analysis.continuation(lambda r: OpinionModel(pd(r)), 0, 20).bifurcations
    assert (fold.kind, fold.parameter) == ("fold", pytest.approx(10.336773, abs=1e-5))
    unbiased = analysis.continuation(OpinionModel(games.matrix([[-5, 5], [5, -5]])), 0, 10)
    assert [each.kind for each in unbiased.bifurcations] == ["pitchfork"] * 2
    assert [each.parameter for each in unbiased.bifurcations] == pytest.approx([4, 6], abs=1e-4)


def test_rock_paper_scissors_loses_stability_in_a_hopf_bifurcation():
    def model(loss):
        return OpinionModel(games.rock_paper_scissors(1, loss), attention=0)

    (hopf,) = [b for b in analysis.continuation(model, 5, 8).bifurcations if b.kind == "hopf"]
    assert hopf.parameter == pytest.approx(7, abs=1e-4)  # eta = (l - 1) / 6
    start = [[0.3, 0, -0.3]] * 2
    assert analysis.fates(model(8), start).outcome == analysis.CYCLING
    settled = analysis.fates(model(5), start)
    np.testing.assert_allclose(settled.equilibria[settled.outcome].strategies, 1 / 3)


def test_sampled_basin_sizes_agree_with_the_map():
    share = analysis.basin_sizes(OpinionModel(pd()), samples=4000).cooperative_share
    assert share.low < 4013 / 101**2 < share.high < share.low + 0.04


@pytest.mark.parametrize(
    ("stake", "probability", "bias", "directed", "expected"),
    [
        (40, 0.5, 0.5, True, 15),
        (40, 0.9, 0.25, True, 13),
        (20, 0.5, 0.25, True, 14),
        (20, 0.9, 0, True, 1),
        (10, 0.3, 0.25, True, 16.5),
        (10, 0.9, 0, True, 3.7),
        (10, 0.1, 0.5, True, 0.1),
        (10, 0.1, 0.5, False, 7),
    ],
)
def test_reference_random_graphs(stake, probability, bias, directed, expected):
    model = OpinionModel(games.public_goods(stake=stake), 5)
    sweep = analysis.random_graph_sweep(model, [probability], [bias], 2000, directed=directed)
    assert sweep.cooperators.item() == pytest.approx(expected, abs=1.2)

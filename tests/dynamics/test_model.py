import numpy as np
import pytest
from oracles import equation_4, opinions, pd, relative, solve
from scipy.special import softmax

from nodgym import OpinionModel, games, networks


def random_model(seed):
    """A model, and the literal right-hand side of equation (4) for it."""
    rng = np.random.default_rng(seed)
    n, s = int(rng.integers(2, 7)), int(rng.integers(2, 5))
    shape = [(n, n), (n, n, s), (n, n, s, s), (n, n)][seed % 4]
    weights = rng.normal(size=shape) * (rng.random(shape) < 0.7)
    if seed % 4 == 3:  # all-to-all, which goes through a hub
        weights = np.where(np.eye(n), rng.normal(size=n), rng.normal())
    tables, bias = rng.normal(size=(n, n, s, s)) * 2, rng.normal(size=(n, s))
    if seed % 3:
        pairs = {(i, k): tables[i, k] for i in range(n) for k in range(n) if i != k}
        game = games.pairwise(pairs, bias=bias)
    else:
        tables[:] = tables[0, 0]
        game = games.matrix(tables[0, 0], graph=networks.complete(n), bias=bias)
    tables[range(n), range(n)] = 0
    u, d, eta = rng.uniform(0, 3, n), rng.uniform(0.3, 2, n), rng.uniform(0.5, 2, n)
    saturation = "gaussian" if seed % 5 == 0 else "tanh"

    def payoffs(x):
        return np.einsum("ikjl,kl->ij", tables, x) + bias

    model = OpinionModel(game, u, d, eta, weights, saturation=saturation)
    start = rng.normal(size=(n, s)) * 2
    return model, start, lambda z: equation_4(z, payoffs, weights, u, d, eta, saturation)


def test_reference_trajectory_of_the_prisoners_dilemma():
    end = OpinionModel(pd()).evolve([[3, -3], [-1, 1]], 1)
    np.testing.assert_allclose(end, opinions([4.6206005, 4.2873211]), atol=1e-6, rtol=0)


def test_reference_trajectory_of_public_goods():
    weights = [[0.5, 1, 0], [-1, 0, 2], [0.3, 0.3, 0]]
    model = OpinionModel(games.public_goods(3, 3, 2, 1.5), [1, 2, 3], [1, 0.5, 2], 0.7, weights)
    expected = [
        [-0.6438614, 0.5354995, 0.1083619],
        [-1.1565782, 0.9183330, 0.2382452],
        [-1.7177169, 1.2198167, 0.4979002],
    ]
    end = model.evolve([[1, 0, -1], [0, 0.5, -0.5], [-1, 2, -1]], 1)
    np.testing.assert_allclose(end, expected, atol=1e-6, rtol=0)


@pytest.mark.parametrize("seed", range(40))
def test_theorem_1_relative_opinions_are_the_projection_of_equation_4(seed):
    model, start, rate = random_model(seed)
    absolute = solve(rate, start, 1.5)
    path = model.simulate(start, [0, 0.4, 1.5])
    np.testing.assert_allclose(model.vector_field(start), relative(rate(start)), atol=1e-12)
    np.testing.assert_allclose(path.opinions[-1], relative(absolute), atol=1e-6, rtol=0)
    strategies = softmax(absolute / model.temperature[:, None], axis=1)
    np.testing.assert_allclose(path.strategies[-1], strategies, atol=1e-6)


@pytest.mark.parametrize(("guess", "stable"), [(-12.5, True), (0.286184, False), (7.499994, True)])
def test_theorem_1_both_forms_share_equilibria_and_their_stability(guess, stable):
    model, z = OpinionModel(pd()), opinions([guess, guess])

    def rate(zbar):
        return equation_4(zbar, pd().payoffs, 1 - np.eye(2), 10, 1, 1)

    zbar = z + rate(z)  # the theorem's formula, as d = 1
    np.testing.assert_allclose(relative(zbar), z, atol=1e-5)
    nudges = 1e-6 * np.eye(4).reshape(4, 2, 2)
    full = [(rate(zbar + h) - rate(zbar - h)).ravel() / 2e-6 for h in nudges]
    assert (np.linalg.eigvals(full).real.max() < 0) == stable
    assert (np.linalg.eigvals(model.jacobian(z)).real.max() < 0) == stable


@pytest.mark.parametrize("seed", range(12))
def test_the_jacobian_is_the_derivative_of_equation_4(seed):
    model, start, rate = random_model(seed)
    n, s = start.shape
    columns = []
    for agent, strategy in np.ndindex(n, s - 1):
        nudge = np.zeros((n, s))
        nudge[agent, strategy], nudge[agent, -1] = 1e-6, -1e-6
        columns.append(relative(rate(start + nudge) - rate(start - nudge))[:, :-1].ravel() / 2e-6)
    np.testing.assert_allclose(model.jacobian(start), np.transpose(columns), atol=1e-6)


def test_zero_weights_give_exp_d_rl():
    game, start = games.rock_paper_scissors(1, 2), np.array([[1.0, 0, 0], [0, 2, 0]])
    expected = solve(lambda z: 0.7 * (game.payoffs(softmax(z / 0.5, axis=1)) - z), start, 3)
    model = OpinionModel(game, 10, 0.7, 0.5, np.zeros((2, 2)))
    np.testing.assert_allclose(model.evolve(start, 3), relative(expected), atol=1e-6)


@pytest.mark.parametrize("partner", [30.0, -30.0])
def test_a_fast_attentive_agent_takes_on_its_partner_s_strategy(partner):
    """The Tit-for-Tat limit of section II-B: no payoffs, A = 1 / eta, large d and u."""
    model = OpinionModel(games.matrix(np.zeros((2, 2))), 50, [1e4, 1e-6], 2, 0.5 - np.eye(2) / 2)
    start = opinions([-partner, partner])
    after = model.simulate(start, [0.01]).strategies[0]
    np.testing.assert_allclose(after[0], model.strategies(start)[1], atol=1e-9)


def test_basins_need_error_control_and_get_it():
    grid = np.linspace(-10, 10, 101)
    starts = opinions(np.stack(np.meshgrid(grid, grid), axis=-1))
    assert (OpinionModel(pd()).evolve(starts, 30)[..., 0] > 0).all(axis=-1).sum() == 4013


def test_the_error_falls_with_the_tolerance():
    model, start, rate = random_model(1)
    exact = relative(solve(rate, start, 3))
    for tolerance in (1e-4, 1e-6, 1e-8):
        assert np.abs(model.evolve(start, 3, tolerance=tolerance) - exact).max() < 10 * tolerance


def test_a_system_s_result_does_not_depend_on_its_batch_or_the_threads(monkeypatch):
    model, start, _ = random_model(2)
    starts = np.random.default_rng(0).normal(size=(1000, *start.shape))
    together = model.evolve(starts, 1)
    np.testing.assert_array_equal(together[777], model.evolve(starts[777], 1))
    for threads in (1, 5):
        monkeypatch.setattr("numba.config.NUMBA_NUM_THREADS", threads)
        np.testing.assert_array_equal(together, model.evolve(starts, 1))


@pytest.mark.parametrize(
    ("model", "duration", "expected"),
    [
        (OpinionModel(pd(), temperature=1e-6), 60, 7.499994),
        (OpinionModel(pd(), resistance=1e7), 100, 7.499994),
        (OpinionModel(pd()), 1e9, 7.499994),
        (OpinionModel(games.snowdrift(), 0, temperature=1e-6), 60, 0),  # slides along the switch
    ],
)
def test_extreme_parameters_reach_the_right_equilibrium(model, duration, expected):
    end = model.evolve(opinions([1e6, 1e6]), duration)
    np.testing.assert_allclose(end, opinions([expected] * 2), atol=1e-5)


def test_switching_too_fast_to_follow_ends_with_a_warning():
    """The true opinions are near 1e-6. The error is a few 1e-4, and varies with rounding."""
    model = OpinionModel(games.rock_paper_scissors(), 0, temperature=1e-6)
    with pytest.warns(RuntimeWarning, match="too fast.*1e-06 was used"):
        assert np.abs(model.evolve([[1, 0, 0], [1, 0, 0]], 14)).max() < 5e-3


@pytest.mark.parametrize(
    ("call", "named"),
    [
        (lambda: OpinionModel(pd(), attention=-1), "attention"),
        (lambda: OpinionModel(pd(), attention=[1, 2, 3]), "attention"),
        (lambda: OpinionModel(pd(), temperature=0), "temperature"),
        (lambda: OpinionModel(pd(), resistance=np.nan), "resistance"),
        (lambda: OpinionModel(pd(), weights=np.ones((3, 3))), "weights"),
        (lambda: OpinionModel(pd(), weights=np.ones((2, 2, 3))), "weights"),
        (lambda: OpinionModel(pd(), saturation="tan"), "Did you mean 'tanh'"),
        (lambda: OpinionModel(pd()).evolve([1, 2], 1), "opinions"),
        (lambda: OpinionModel(pd()).evolve(opinions([1, np.nan]), 1), "opinions"),
        (lambda: OpinionModel(pd()).evolve(opinions([1, 1]), -1), "duration"),
        (lambda: OpinionModel(pd()).simulate(opinions([1, 1]), [2, 1]), "times"),
    ],
)
def test_bad_input_is_named(call, named):
    with pytest.raises(ValueError, match=named):
        call()


def test_a_request_too_large_for_memory_is_refused_with_its_size():
    with pytest.raises(MemoryError, match="GB"):
        OpinionModel(pd()).evolve(np.broadcast_to(0.0, (10**11, 2, 2)), 1)

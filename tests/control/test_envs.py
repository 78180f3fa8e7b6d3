import gymnasium
import numpy as np
import pytest
from oracles import equation_4, opinions, pd, relative, solve
from scipy.special import expit

import nodgym
from nodgym import control, games, networks

DILEMMA, GOODS = "nodgym/AttentionPrisonersDilemma-v0", "nodgym/AttentionPublicGoods-v0"
START, PAIR = opinions([2.0, -1.0]), 1 - np.eye(2)


def after(z, u, game=None, bonus=0):
    def payoffs(x):
        return (game or pd()).payoffs(x) + np.array([0, bonus])

    return relative(solve(lambda zbar: equation_4(zbar, payoffs, PAIR, u, 1, 1), z, 0.25))


def step(action, **options):
    env = gymnasium.make(DILEMMA, **options)
    env.reset(seed=0, options={"opinions": START})
    return env.step(np.array(action))


@pytest.mark.parametrize(
    ("action", "options", "u", "charged"),
    [
        ([1.0, -0.5], {}, [10, 2.5], 0.2 * 0.625),
        ([0.0], {"shared": True, "cost": 1}, [5, 5], 0.5),
        ([0.0], {"agents": [1], "other_attention": 3, "max_attention": 4}, [3, 2], 0.1),
        ([1.0, 1.0], {"lag": 0.5}, [10 * -np.expm1(-0.5)] * 2, 0.2 * -np.expm1(-0.5)),
    ],
)
def test_a_step_is_equation_4_under_the_attention_applied(action, options, u, charged):
    seen, reward, *_, info = step(action, **options)
    z = after(START, u)[:, 0]
    np.testing.assert_allclose(seen[:4], [*z / 5, *np.tanh(z)], atol=1e-6)
    assert info["cooperation"] == pytest.approx(expit(2 * z).mean(), abs=1e-7)
    assert reward == pytest.approx(expit(2 * z).mean() - charged, abs=1e-7)


def test_welfare_and_shocks():
    x = expit(2 * after(START, 0)[:, 0])
    payoffs = 5 + 35 * x[::-1] - 5 * x
    assert step([-1.0, -1.0], reward="welfare")[1] == pytest.approx(payoffs.mean() / 40, abs=1e-7)
    seen = step([1.0, 1.0], shock_rate=1, shock_size=7)[0]
    np.testing.assert_allclose(seen[:2] * 5, after(START, 10, bonus=7)[:, 0], atol=1e-5)


@pytest.mark.parametrize("game", [pd(), games.public_goods(2, 3)])
def test_opinion_noise_has_the_stated_size(game):
    task = control.Task(game, opinion_noise=2, initial_opinion=0, max_cycles=1)
    moved = control.evaluate(task, control.Constant(), 20_000).opinions[:, 1]
    np.testing.assert_allclose(moved.std(axis=0), 2 * np.sqrt(0.25), rtol=0.03)
    assert abs(np.corrcoef(moved[:, :, 0].T)[0, 1]) < 0.03


def test_an_episode_starts_uniformly_and_is_truncated_after_60_steps():
    env = gymnasium.make_vec(DILEMMA, 4000)
    starts = 5 * env.reset(seed=0)[0][:, :2]
    np.testing.assert_allclose(np.quantile(starts, [0, 0.25, 1]), [-5, -2.5, 5], atol=0.15)
    flags = [env.step(np.zeros((4000, 2)))[2:4] for _ in range(60)]
    assert [(a.any(), b.all()) for a, b in flags] == [(False, False)] * 59 + [(False, True)]


def test_observing_moves_hides_the_opinions():
    env = gymnasium.make_vec(DILEMMA, 50, observe="moves")
    assert not env.reset(seed=0)[0].any()
    assert set(env.step(np.zeros((50, 2)))[0].ravel()) == {-1, 1}
    told = []
    control.evaluate(control.task(observe="moves"), lambda s: told.append(s.opinion) or 5, 20)
    assert set(np.ravel(told)) == {-50, 0, 50}


def test_attention_seats_are_the_same_game():
    env = nodgym.parallel_env(pd(), ["attention"] * 2, information="opinions")
    env.reset(seed=0, options={"opinions": START})
    seen = env.step({"player_0": [1.0], "player_1": [-0.5]})[0]
    assert seen["player_0"][-4] == pytest.approx(5 * step([1.0, -0.5])[0][0], abs=1e-5)


def test_evaluate_plays_the_vector_env_s_episodes():
    options = {"network": networks.erdos_renyi(20, 0.3, redraw=True), "opinion_noise": 1}
    played = control.evaluate(control.task(GOODS, **options), control.Constant(5), 3, seed=4)
    env = gymnasium.make_vec(GOODS, 3, **options)
    env.reset(seed=4)
    rewards = [env.step(np.zeros((3, 20)))[1] for _ in range(60)]
    np.testing.assert_array_equal(np.transpose(rewards), played.rewards)


@pytest.mark.parametrize("action", [[np.nan, 0], [1.5, 0], [0.0], "high"])
def test_a_bad_action_changes_nothing(action):
    env = gymnasium.make(DILEMMA, shock_rate=0.5).unwrapped
    env.reset(seed=0, options={"opinions": START})
    with pytest.raises(ValueError, match="action"):
        env.step(action)
    np.testing.assert_array_equal(env.step(np.ones(2))[0], step([1.0, 1.0], shock_rate=0.5)[0])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"cots": 1}, "Did you mean 'cost'"),
        ({"lag": -1}, "lag"),
        ({"agents": [2]}, "agents"),
        ({"agents": []}, "agents"),
        ({"dt": 0}, "dt"),
        ({"game": games.rock_paper_scissors()}, "welfare"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        control.task(**options)

import random

import numpy as np
import pytest
import torch
from oracles import pd
from stable_baselines3 import DQN
from stable_baselines3.common.logger import Logger
from stable_baselines3.common.vec_env import VecNormalize

import nodgym
from nodgym import games
from nodgym.engine.settings import Settings
from nodgym.learners import training
from nodgym.learners.recipes import RECIPES


def trained(name, players, steps, seed=0, independent=False, game=None, **options):
    settings = Settings(game or pd(), players, **options)
    models = training.train(
        name, settings, steps, seed, RECIPES[name], independent, lambda *_: None
    )
    return [training.player_of(model) for model in models]


def cooperation(players):
    return nodgym.play(pd(), players, episodes=50, seed=9).cooperation[..., 0].mean()


@pytest.mark.parametrize("name", RECIPES)
def test_each_learner_tells_a_reciprocator_from_a_sucker(name):
    rates = [
        cooperation([*trained(name, ["agent", opponent], 20_000), opponent])
        for opponent in ("tit-for-tat", "always-cooperate")
    ]
    assert rates[0] > 0.85 > 0.15 > rates[1]


@pytest.mark.parametrize(
    ("options", "rate"), [({"max_cycles": 3}, 1), ({"continuation": 0.5}, 0)], ids=str
)
def test_a_time_limit_is_no_end_but_a_random_ending_is(options, rate):
    """Here cooperating with Grim pays only if the next round counts for more than 5/7."""
    game = games.prisoners_dilemma(cc=15)
    (player,) = trained("q-learning", ["agent", "grim"], 60_000, game=game, **options)
    assert nodgym.play(pd(), [player, "grim"], 1).cooperation[0, 0, 0] == rate


@pytest.mark.parametrize("name", ["q-learning", "ppo"])
def test_independent_learners_are_reproducible_and_leave_global_generators_alone(name):
    def states():
        return random.getstate(), np.random.get_state()[1].tolist(), torch.get_rng_state().tolist()  # noqa: NPY002

    before = states()
    first, second = (trained(name, ["agent"] * 2, 2048, 5, independent=True) for _ in range(2))
    assert states() == before
    assert len(first) == 2
    moves = [nodgym.play(pd(), pair, 30, 5, mistake_rate=0.2).moves for pair in (first, second)]
    np.testing.assert_array_equal(*moves)


def test_training_stays_within_its_budget():
    (player,) = trained("ppo", ["agent", "grim"], 3000)
    assert player.model.num_timesteps == 2048


def test_a_player_sees_through_its_model_s_normalisation(tmp_path):
    env = VecNormalize(nodgym.make_sb3_env("nodgym/PrisonersDilemma-v0", 8, information="opinions"))
    model = DQN("MlpPolicy", env, seed=0)
    model.set_logger(Logger(None, []))
    model.learn(400).save(tmp_path / "model.zip")
    raw = np.random.default_rng(0).uniform(0, 1, (200, 9)).astype(np.float32)
    scaled, unscaled = (
        model.predict(x, deterministic=True)[0] for x in (env.normalize_obs(raw), raw)
    )
    assert (scaled != unscaled).any()
    np.testing.assert_array_equal(nodgym.sb3_player(model).act_batch(raw, np.zeros(200)), scaled)
    with pytest.raises(ValueError, match="normalised observations"):
        nodgym.sb3_player(DQN.load(tmp_path / "model.zip"))

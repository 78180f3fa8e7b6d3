"""Controllers that Stable-Baselines3 trains in the attention envs."""

from typing import Any

import numpy as np

from nodgym import _checks
from nodgym._checks import Floats
from nodgym.control.episodes import TRAINING, checked_task, seed_for
from nodgym.dynamics.feedback import Signals
from nodgym.envs.attention import AttentionView
from nodgym.envs.attention_task import AttentionTask

STEPS = 300_000

_GAMES_AT_ONCE = 64
_REWARD_SCALE = 10  # keeps the values of order 1
_RECIPES: dict[str, dict[str, Any]] = {
    "ppo": {"n_steps": 60, "batch_size": 960, "gamma": 0.97, "learning_rate": 1e-3},
    "sac": {
        "batch_size": 256,
        "gamma": 0.95,
        "learning_rate": 2e-3,
        "learning_starts": 6400,
        "buffer_size": 300_000,
        "train_freq": 2,
        "tau": 0.02,
        "ent_coef": "auto_0.01",
        "policy_kwargs": {"net_arch": [64, 64]},
    },
}
ALGORITHMS = tuple(_RECIPES)


class Learned:
    """Takes the most likely action of an SB3 `model`."""

    def __init__(self, task: AttentionTask, model: Any) -> None:
        self._task, self.model, self.name = task, model, type(model).__name__.lower()

    def __deepcopy__(self, _memo: dict[int, object]) -> "Learned":
        return self

    def __call__(self, signals: Signals) -> Floats:
        task = self._task
        seen = task._observation(signals._own, signals.attention)
        wishes = np.zeros(signals.attention.shape)
        wishes[:, task.agents] = task._attention(self.model.predict(seen, deterministic=True)[0])
        return wishes


def train(
    task: AttentionTask, algorithm: str = "ppo", steps: int = STEPS, seed: int = 0
) -> Learned:
    """A controller that "ppo" or "sac" learns in `steps` steps, on other starts than those of
    `evaluate` with this seed. Its `model` is SB3's."""
    from nodgym.envs.sb3 import SB3Env
    from nodgym.learners import deep

    recipe = _RECIPES[_checks.choice("algorithm", algorithm, _RECIPES)]
    count, own_seed = _checks.integer("steps", steps, 1), seed_for(TRAINING, seed)
    env = deep.Rescaled(SB3Env(AttentionView(checked_task(task)), _GAMES_AT_ONCE), _REWARD_SCALE)
    with deep.isolated():
        return Learned(task, deep.learn(deep.build(algorithm, env, own_seed, recipe), count))

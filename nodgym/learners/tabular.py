"""Tabular Q-learning."""

import json
from collections.abc import Callable
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray
from stable_baselines3.common.vec_env import VecEnv

from nodgym import _checks
from nodgym._checks import Floats, Ints

_BINS = 10  # observations are rounded to tenths


class QLearning:
    """Watkins's rule with epsilon-greedy exploration. Both `learning_rate` and `exploration` fall
    linearly to a tenth. Games that meet the same state and move in one step share one update."""

    name = "q-learning"

    def __init__(
        self,
        env: VecEnv,
        seed: int,
        gamma: float = 0.95,
        learning_rate: float = 0.1,
        exploration: float = 0.3,
        initial_value: float = 0.0,
    ) -> None:
        self._gamma = _checks.probability("gamma", gamma)
        self._rate = _checks.probability("learning_rate", learning_rate)
        self._exploration = _checks.probability("exploration", exploration)
        self._initial = _checks.number("initial_value", initial_value)
        self._env, self._seed = env, seed
        self._rows: dict[bytes, int] = {}  # row 0 stands for every state not met in training
        self._values = np.full((1, env.action_space.n), self._initial)  # type: ignore[attr-defined]
        self.num_timesteps = 0

    def learn(self, steps: int, watch: Callable[[Any], None]) -> None:
        env, rng = self._env, np.random.default_rng(self._seed)
        env.seed(self._seed)
        states = self._states(env.reset(), add=True)
        while self.num_timesteps < steps:
            left = 1 - 0.9 * self.num_timesteps / steps
            exploring = rng.random(env.num_envs) < self._exploration * left
            random_moves = rng.integers(self._values.shape[1], size=env.num_envs)
            moves = np.where(exploring, random_moves, self._greedy(states, rng.random(len(states))))
            seen, rewards, dones, infos = env.step(moves)
            following = self._states(seen, add=True)
            future = self._values[following].max(axis=1)
            for row in np.flatnonzero(dones):  # a time limit is not the end of the game
                last = self._states(infos[row]["terminal_observation"][None], add=False)
                future[row] = self._values[last].max() * infos[row]["TimeLimit.truncated"]
            errors = rewards + self._gamma * future - self._values[states, moves]
            cells, which = np.unique(states * self._values.shape[1] + moves, return_inverse=True)
            mean_errors = np.bincount(which, errors) / np.bincount(which)
            self._values.flat[cells] += self._rate * left * mean_errors
            states = following
            self.num_timesteps += env.num_envs
            watch(self)

    def act_batch(self, observations: NDArray[np.float32], draws: Floats) -> Ints:
        return self._greedy(self._states(observations, add=False), draws)

    def save(self, file: BinaryIO) -> None:
        """JSON: the value of each move after each observation that it met."""
        table = [
            {
                "observation": (np.frombuffer(key, np.int16) / _BINS).tolist(),
                "values": self._values[row].tolist(),
            }
            for key, row in self._rows.items()
        ]
        file.write(json.dumps({"format": "nodgym-q-table", "version": 1, "table": table}).encode())

    def _greedy(self, states: Ints, draws: Floats) -> Ints:
        """Ties are broken at random, so that no move is favoured for its number."""
        values = self._values[states]
        ties = (values == values.max(axis=1, keepdims=True)).cumsum(axis=1)
        return (ties <= draws[:, None] * ties[:, -1:]).sum(axis=1)

    def _states(self, observations: Any, add: bool) -> Ints:
        rows, keys = self._rows, map(np.ndarray.tobytes, np.rint(observations * _BINS).astype("i2"))
        found = [rows.setdefault(key, len(rows) + 1) if add else rows.get(key, 0) for key in keys]
        if len(rows) >= len(self._values):
            more = np.full((len(rows) + 1, self._values.shape[1]), self._initial)
            self._values = np.vstack([self._values, more])
        return np.array(found)

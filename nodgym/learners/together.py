"""Independent learners in the seats of the same games.

SB3 gives each learner its own training loop. Each loop runs in a thread, and only one thread runs
at a time, in a fixed order, so that the seed still decides everything.
"""

import threading
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from stable_baselines3.common.vec_env import VecEnv, VecEnvWrapper


class _Over(Exception):
    """Another learner has stopped, so no further round can be played."""


class Group:
    """Splits an env that has a row for each seat of each game into `seats`, an env for each."""

    def __init__(self, env: VecEnv, count: int) -> None:
        self.seats = [_Seat(env, self, index, count) for index in range(count)]
        self._turns = [threading.Semaphore(0) for _ in range(count)]
        self._actions = np.zeros(env.num_envs, np.int64)
        self._latest: Any = None
        self._over = False

    def run(self, loops: Sequence[Callable[[], Any]]) -> None:
        """Run each seat's training loop. They must all take the same number of steps."""
        errors: list[BaseException] = []

        def run_one(index: int) -> None:
            try:
                self._wait(index)
                loops[index]()
            except _Over:
                pass
            except BaseException as error:
                errors.append(error)
            finally:
                self._over = True
                self._pass(index)

        threads = [
            threading.Thread(target=run_one, args=(index,), daemon=True)
            for index in range(len(loops))
        ]
        for thread in threads:
            thread.start()
        self._turns[0].release()
        for thread in threads:
            thread.join()
        if errors:
            raise errors[0]

    def _meet(self, index: int, advance: Callable[[], Any]) -> Any:
        """Wait until every seat has come this far. The last to come advances the games."""
        if self._over:
            raise _Over
        before = self._latest
        if index == len(self.seats) - 1:
            self._latest = advance()
        self._pass(index)
        self._wait(index)
        if self._latest is before:
            raise _Over
        return self._latest

    def _pass(self, index: int) -> None:
        self._turns[(index + 1) % len(self._turns)].release()

    def _wait(self, index: int) -> None:
        self._turns[index].acquire()


class _Seat(VecEnvWrapper):
    def __init__(self, env: VecEnv, group: Group, index: int, count: int) -> None:
        super().__init__(env)
        self.num_envs //= count
        self._group, self._index, self._rows = group, index, slice(index, None, count)

    def seed(self, seed: int | None = None) -> Sequence[int | None]:
        return self.venv.seed(seed)[self._rows] if self._index == 0 else [None] * self.num_envs

    def reset(self) -> Any:
        return self._group._meet(self._index, self.venv.reset)[self._rows].copy()

    def step_async(self, actions: Any) -> None:
        self._group._actions[self._rows] = actions

    def step_wait(self) -> Any:
        results = self._group._meet(self._index, lambda: self.venv.step(self._group._actions))
        return tuple(part[self._rows].copy() for part in results)

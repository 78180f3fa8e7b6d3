"""Seats the strategies of the Axelrod library."""

import copy
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nodgym import _checks, _loading
from nodgym.games import Game


@dataclass(frozen=True, eq=False)
class Axelrod:
    """An Axelrod player, or its class name, in a game of two players and two moves.

    It is told the payoffs and sees the executed moves. It is not told the length of the game.
    """

    strategy: Any

    def __post_init__(self) -> None:
        library, player = _loading.extra("axelrod", "axelrod"), self.strategy
        if isinstance(player, str):
            classes = {strategy.__name__: strategy for strategy in library.all_strategies}
            player = classes[_checks.choice("Axelrod strategy", player, classes)]()
        if not isinstance(player, library.Player):
            raise TypeError(f"strategy must be an Axelrod player or its name, got {player!r:.80}")
        vars(self).update(strategy=player)

    @property
    def name(self) -> str:
        return type(self.strategy).__name__

    def _seated(self, game: Game, seat: int) -> "_Guest":
        if game.bias.shape != (2, 2):
            raise ValueError(f"Axelrod's {self.name} needs two players and two moves, not {game!r}")
        return _Guest(self.strategy, *game._corners()[seat].ravel())


class _Guest:
    def __init__(self, template: Any, cc: float, cd: float, dc: float, dd: float) -> None:
        self.__name__ = type(template).__name__
        self._template, self._payoffs = template, {"r": cc, "s": cd, "t": dc, "p": dd}

    def __deepcopy__(self, memo: dict[int, Any]) -> "_Guest":
        """The template never plays, and may hold a large network, so copies share it."""
        twin = copy.copy(self)
        vars(twin).update(copy.deepcopy(vars(self), memo | {id(self._template): self._template}))
        return twin

    def reset(self, rng: np.random.Generator) -> None:
        import axelrod

        self._own, self._other = self._template.clone(), axelrod.Player()
        self._moves = axelrod.Action.C, axelrod.Action.D
        self._own.set_match_attributes(length=float("inf"), game=axelrod.Game(**self._payoffs))
        self._own.set_seed(int(rng.integers(2**32)))

    def act(self, observation: NDArray[np.float32]) -> int:
        if not observation[0]:
            own, other = self._moves[int(observation[2])], self._moves[int(observation[4])]
            self._own.update_history(own, other)
            self._other.update_history(other, own)
        return self._moves.index(self._own.strategy(self._other))

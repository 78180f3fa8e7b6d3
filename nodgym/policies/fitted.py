"""Players that `nodgym fit` calibrated on people."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

from nodgym import _checks, _files
from nodgym.games import Game
from nodgym.policies import plain
from nodgym.policies.mixture import Mixture
from nodgym.policies.opinion import Opinion

HUMAN_FIT = "human-fit"
FORMAT = ("nodgym-fit", 1)


class Fitted:
    """The population in a JSON file of `nodgym fit`, or in "human-fit"; each episode seats one.

    It is that of one of the file's `treatments`, or by default of all, in proportion to their
    subjects. It reacts as fast in a round as the subjects did, whatever the env's `dt`.
    """

    def __init__(self, source: str | os.PathLike[str], treatment: str | None = None) -> None:
        path = Path(__file__).with_name("human-fit.json") if source == HUMAN_FIT else Path(source)
        saved = _files.read_json(path, *FORMAT)
        self.name = path.stem
        with _checks.within(str(path)):
            self._population = population(saved.get("treatments"), treatment)
        self.treatments = tuple(saved["treatments"])

    def __repr__(self) -> str:
        return f"<Fitted {self.name}>"

    @classmethod
    def _of(cls, name: str, population: Mixture) -> "Fitted":
        player = cls.__new__(cls)
        player.name, player._population, player.treatments = name, population, ()
        return player

    def _seated(self, game: Game, dt: float) -> Mixture:
        if game.n_strategies != 2:
            raise ValueError(f"{self.name} was fitted on two moves, and cannot play {game!r}")
        return _per_round(self._population, dt)


def population(groups: Any, treatment: str | None) -> Mixture:
    """Of a file's table of treatments."""
    if not isinstance(groups, dict) or not groups or not all(map(_whole, groups.values())):
        raise ValueError("treatments must give subjects and a player for each treatment")
    if treatment is not None:
        groups = {treatment: groups[_checks.choice("treatment", treatment, groups)]}
    players = [plain.from_data(group["player"]) for group in groups.values()]
    return Mixture(players, [group["subjects"] for group in groups.values()])


def _whole(group: Any) -> bool:
    return isinstance(group, dict) and {"subjects", "player"} <= set(group)


def _per_round(player: Any, dt: float) -> Any:
    """A file's resistances are for dt = 1."""
    if isinstance(player, Mixture):
        return Mixture([_per_round(member, dt) for member in player.members], player.weights)
    if isinstance(player, Opinion):
        return replace(player, resistance=player.resistance / dt)
    return player

"""Seats the players of a task, from the data that `roster` and `plan` made."""

import inspect
import pickle
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from nodgym.benchmark import specs
from nodgym.engine.settings import Settings
from nodgym.policies import Axelrod, Fitted, Mixture, plain

OPTIONS = ("information", "dt", "continuation", "mistake_rate", "memory", "saturation")


@dataclass(frozen=True)
class Lineup:
    """Without `attachments`, users' code and models are not run: a stand-in takes the seat."""

    task: dict[str, Any]
    attachments: Mapping[str, bytes] | None = None
    seed: int = 0

    def settings(self, focal: Sequence[Any] | None = None, training: bool = False) -> Settings:
        """The task with `focal` in the entrant's seats, which by default are left open."""
        task, game = self.task, specs.game(self.task["game"])
        given = task["train_against"] if training and task["train_against"] else task["opponents"]
        others = game.n_agents - len(task["seats"])
        background = iter([self.player(data) for data in given] * (others // max(len(given), 1)))
        entrant = dict(zip(task["seats"], focal or ["agent"] * len(task["seats"]), strict=True))
        players = [entrant[i] if i in entrant else next(background) for i in range(game.n_agents)]
        network = specs.network(task["network"])
        options = {name: task[name] for name in OPTIONS}
        return Settings(game, players, network=network, max_cycles=task["rounds"], **options)

    def player(self, data: dict[str, Any], **offers: Callable[[], Any]) -> Any:
        game = partial(specs.game, self.task["game"])
        return player(data, self.attachments, game=game, seed=lambda: self.seed, **offers)


def player(
    data: dict[str, Any], attachments: Mapping[str, bytes] | None, **offers: Callable[[], Any]
) -> Any:
    """`offers` make the arguments that a user's factory may ask for."""
    kind = data["kind"]
    if kind == "mixture":
        return Mixture([player(member, None) for member in data["members"]], data["weights"])
    if kind == "fitted":
        return Fitted._of(data["name"], plain.from_data(data["population"]))
    if kind == "axelrod":
        return Axelrod(data["name"])
    if kind not in ("python", "sb3"):
        return plain.from_data(data)
    if attachments is None:
        return lambda _observation: 0
    from nodgym.learners import players

    if kind == "sb3":
        return players.load(attachments[data["sha256"]])
    made = pickle.loads(attachments[data["sha256"]])  # `Roster` pickled it, to send it here
    if callable(made):
        asked = inspect.signature(made).parameters
        made = made(**{key: make() for key, make in offers.items() if key in asked})
    if made is None:
        raise ValueError(f"{data['factory']} returned None, not a player")
    return players.sb3_player(made) if isinstance(made, players.BaseAlgorithm) else made

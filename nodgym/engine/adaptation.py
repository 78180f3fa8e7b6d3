"""Lets opinion players with a feedback law set their attention before each round."""

import copy
from typing import TYPE_CHECKING, Any

import numpy as np

from nodgym._checks import Bools
from nodgym.dynamics import feedback
from nodgym.dynamics.feedback import Minds, Signals
from nodgym.engine.rules import Table
from nodgym.networks import Network
from nodgym.policies import Opinion

if TYPE_CHECKING:
    from nodgym.engine.engine import Engine


class Adaptation:
    """Seats that hold the same player are served by one call of its law."""

    def __init__(self, table: Table) -> None:
        seats: dict[Any, list[int]] = {}
        for index, seat in enumerate(table.players):
            if seat.adapts:
                seats.setdefault(seat, []).append(index)
        self._laws = [
            (copy.deepcopy(player.feedback), member, indices)
            for seat, indices in seats.items()
            for member, player in enumerate(seat.members)
            if isinstance(player, Opinion) and player.feedback is not None
        ]

    def apply(self, engine: "Engine") -> None:
        table, arrays = engine.table, engine.arrays
        own = Minds(engine.opinions, engine.strategies)
        shown = as_shown(engine, own) if table.settings.sees_opinions else as_moves(engine)
        attention, drawn = engine.read(arrays.systems.attention), engine.read(arrays.players.member)
        for law, member, seats in self._laws:
            asked = feedback.ask(law, signals(engine, own, shown, seats))
            chosen = feedback.follow(
                attention[:, seats], asked, feedback.lag_of(law), table.rules.dt
            )
            attention[:, seats] = np.where(drawn[:, seats] == member, chosen, attention[:, seats])
        engine.write(arrays.systems.attention, attention)


def signals(engine: "Engine", own: Minds, shown: Minds, seats: Any = slice(None)) -> Signals:
    settings, arrays = engine.table.settings, engine.arrays
    graph: Network | Bools = settings.network
    if settings.redraws:
        n = settings.game.n_agents
        graph = engine.read(arrays.systems.gates).reshape(-1, n, n) > 0
    time = engine.read(arrays.games.round)[:, 0] * settings.dt
    attention = engine.read(arrays.systems.attention)
    return Signals(settings.game, graph, own, shown, attention, time, seats)


def as_moves(engine: "Engine") -> Minds:
    """Everyone's last move, or the uniform strategy before the first."""
    rules, moves = engine.table.rules, engine.read(engine.arrays.players.executed)[..., None]
    played = np.where(moves < 0, 1 / rules.n_strategies, moves == np.arange(rules.n_strategies))
    return Minds.implied(played, rules.implied_temperature)


def as_shown(engine: "Engine", own: Minds) -> Minds:
    """Opinions where there are any, and otherwise the strategy of the last round."""
    held = engine.read(engine.arrays.players.strategies).reshape(own.opinions.shape)
    implied = Minds.implied(held, engine.table.rules.implied_temperature)
    thinks = engine.table.seats.has_opinion[:, None]
    return Minds._make(np.where(thinks, *pair) for pair in zip(own, implied, strict=True))

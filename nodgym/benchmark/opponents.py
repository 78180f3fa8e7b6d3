"""A built-in opponent as a Markov chain that the other player steers.

Its transitions are read off the engine, by replaying every pair of moves from every state.
"""

import inspect
import itertools
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from nodgym._checks import Floats
from nodgym._grid import Grid
from nodgym.dynamics.jacobian import strategies_of
from nodgym.engine import moves as move_rules
from nodgym.engine.engine import Engine
from nodgym.engine.rules import Table
from nodgym.policies import Machine, Opinion

GRID_POINTS = {2: 16_001, 3: 401}  # along each axis, by the number of strategies
_BANDIT_REACH = 1e9  # a bandit divides its payoff by the odds of its move


def _grid_for(player: Opinion, table: Table, points: int) -> Grid:
    """Over the player's opinions of all strategies but the last."""
    size = table.rules.n_strategies
    payoffs = np.abs(table.settings.game.to_array()).max() + np.abs(table.rules.bias).max()
    social = player.attention * (1 + bool(player.self_weight)) + abs(player.habit)
    start, spread = player._start(size)
    reach = 2 * (social + payoffs * (_BANDIT_REACH if player.bandit else 1))
    reach = max(reach, 2 * np.abs([start, start + spread]).max(), player.temperature)
    return Grid.stretched(
        max(player.temperature, 1e-3 * (social + payoffs)), reach, points, size - 1
    )


def _opinions_on(grid: Grid) -> Floats:
    free = grid.points()
    return np.column_stack([free, -free.sum(axis=1)])


@dataclass(frozen=True, eq=False)
class Chain:
    """`steps[a]` leads from each state to the next when the other player executes move a."""

    rewards: Floats  # (moves, states), to the other player
    steps: list[sparse.csr_array]
    start: Floats  # the chance of each state
    grid: Grid | None

    @classmethod
    def of(cls, table: Table, seat: int, coarse: bool = False) -> "Chain":
        """The chain of whoever faces `seat`."""
        other, size = 1 - seat, table.rules.n_strategies
        (player,) = table.players[other].members
        if isinstance(player, Machine):
            grid, odds = None, player.strategies
            start = (np.arange(len(odds)) == 0).astype(float)
        else:
            grid = _grid_for(player, table, GRID_POINTS[size] // (1 + coarse) | 1)
            odds = strategies_of(_opinions_on(grid), np.array(player.temperature))
            base, spread = player._start(size)
            starts = base + np.linspace(0, 1, 2001)[1::2, None] * spread
            start = grid.weights((starts - starts.mean(axis=1, keepdims=True))[:, :-1]).mean(axis=0)
        odds = executed_odds(odds, table.rules.mistake_rate)
        engine, count = Engine(table, len(odds), scripted=True), len(odds)
        engine.seed(0)
        rewards, steps = np.zeros((size, count)), [sparse.csr_array((count, count))] * size
        for moves in itertools.product(range(size), repeat=2):
            reached = _step(engine, grid, other, moves)
            chance = odds[:, moves[other]]
            rewards[moves[seat]] += chance * engine.read(engine.arrays.players.reward)[:, seat]
            steps[moves[seat]] = steps[moves[seat]] + sparse.diags_array(chance) @ reached
        return cls(rewards, steps, start, grid)


def executed_odds(strategies: Floats, mistake_rate: float) -> Floats:
    """The engine's rule, for arrays."""
    return inspect.unwrap(move_rules.executed_odds)(strategies, mistake_rate, strategies.shape[-1])


def _step(
    engine: Engine, grid: Grid | None, other: int, moves: tuple[int, ...]
) -> sparse.csr_array:
    """Put each game of the engine in its own state, replay the moves, and see where they lead."""
    engine.reset()
    count, machines = engine.batch, engine.arrays.players.machine
    if grid is None:
        states = engine.read(machines)
        states[:, other] = np.arange(count)
        engine.write(machines, states)
    else:
        engine.opinions = _opinions_on(grid)[:, None].repeat(2, axis=1)
    engine.replay(np.array(moves))
    if grid is not None:
        return grid.weights(engine.opinions[:, other, :-1])
    return sparse.eye_array(count, format="csr")[engine.read(machines)[:, other]]

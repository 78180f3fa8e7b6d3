"""Runs the players written in Python that sit in outside seats."""

import copy
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nodgym._checks import Bools, Floats
from nodgym.policies import BatchPlayer, Player


class Host:
    """One seat's Python player, in every game of a batch."""

    def __init__(self, player: Any, seat: int, batch: int) -> None:
        self.seat = seat
        self.name = f"players[{seat}] ({getattr(player, '__name__', type(player).__name__)})"
        self._shared = copy.copy(player) if isinstance(player, BatchPlayer) else None
        count = batch if self._shared is None else 0
        self._copies = [copy.deepcopy(player) for _ in range(count)]

    def reset(self, chosen: Bools, keys: NDArray[np.uint64]) -> None:
        if self._copies and hasattr(self._copies[0], "reset"):
            for game in np.flatnonzero(chosen):
                self._copies[game].reset(np.random.default_rng([int(keys[game]), self.seat + 1]))

    def act(self, observations: NDArray[np.float32], draws: Floats, ended: Bools) -> Floats:
        moves: Any
        if self._shared is not None:
            moves = self._shared.act_batch(observations, draws)
        else:
            has_method = isinstance(self._copies[0], Player)
            moves = [
                0 if over else player.act(seen) if has_method else player(seen)
                for player, seen, over in zip(self._copies, observations, ended, strict=True)
            ]
        return numeric(f"what {self.name} returned", moves, (len(observations),))


def numeric(name: str, actions: Any, shape: tuple[int, ...]) -> Floats:
    """`actions` as floats of this shape. Whether they are legal is for the kernel to say."""
    try:
        given = np.asarray(actions)
    except ValueError:
        given = np.asarray(None)
    if given.dtype.kind not in "biuf" or given.shape != shape:
        raise ValueError(f"{name} must be numbers of shape {shape}, got {actions!r:.80}")
    return given.astype(np.float64, order="C")

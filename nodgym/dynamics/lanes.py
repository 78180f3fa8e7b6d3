"""The memory layout of every kernel: (blocks, rows, lanes).

A lane is one system of a batch. Lanes are the innermost axis, so that each loop over them is SIMD,
and they come in blocks whose working set fits in cache. Lanes never interact, so no result depends
on the size of a block.

An agent's relative opinions take `width` rows: one with two strategies, as z_1 = -z_0, and
otherwise one for each strategy.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from nodgym._checks import Floats


@dataclass(frozen=True)
class Layout:
    batch: int
    blocks: int
    lanes: int

    @classmethod
    def of(cls, batch: int, rows: int) -> "Layout":
        """The layout for `batch` systems of about `rows` numbers each."""
        widest = 256 if rows <= 8 else 64 if rows <= 2048 else 1
        blocks = max(-(-batch // widest), 1)
        return cls(batch, blocks, widest if blocks > 8 else max(-(-batch // blocks), 1))

    def zeros(self, rows: int, dtype: DTypeLike = np.float64) -> NDArray[Any]:
        return np.zeros((self.blocks, rows, self.lanes), dtype)

    def pack(self, values: NDArray[Any]) -> NDArray[Any]:
        """(batch, rows) or (rows,) into blocks. Spare lanes repeat the last system."""
        if values.ndim == 1:
            return np.tile(values[:, None], (self.blocks, 1, self.lanes))
        spare = self.blocks * self.lanes - self.batch
        padded = np.concatenate([values, values[-1:].repeat(spare, axis=0)]) if spare else values
        return padded.reshape(self.blocks, self.lanes, values.shape[1]).transpose(0, 2, 1).copy()

    def unpack(self, blocked: NDArray[Any]) -> NDArray[Any]:
        """A new (batch, rows) array."""
        by_lane = blocked.transpose(0, 2, 1).copy()
        return by_lane.reshape(self.blocks * self.lanes, blocked.shape[1])[: self.batch]


def width_of(n_strategies: int) -> int:
    return 1 if n_strategies == 2 else n_strategies


def to_rows(values: Floats) -> Floats:
    """(..., agents, strategies) to relative values of shape (..., agents * width)."""
    if values.shape[-1] == 2:
        return (values[..., 0] - values[..., 1]) / 2
    relative = values - values.mean(axis=-1, keepdims=True)
    return relative.reshape(*values.shape[:-2], values.shape[-2] * values.shape[-1])


def from_rows(rows: Floats, n_strategies: int) -> Floats:
    if n_strategies == 2:
        return np.stack([rows, -rows], axis=-1)
    return rows.reshape(*rows.shape[:-1], rows.shape[-1] // n_strategies, n_strategies)

"""Random numbers as a pure function of (seed, game, episode, round, seat, purpose).

No number depends on how many were drawn before it, so a game plays out the same in a batch of any
size, on any thread, and whatever its neighbours in the batch do. The mixer is SplitMix64's.
"""

import numpy as np
from numpy.typing import NDArray

from nodgym._checks import Floats, Ints
from nodgym._jit import entry, inner, scalar

MOVE, MISTAKE, SIGNAL, ENDING, MEMBER, START, PYTHON, OPINION_NOISE, SHOCK = range(9)
_PURPOSES = 16

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_FIRST, _SECOND = np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)
_ONE = np.uint64(0x3FF0000000000000)  # the bits of 1.0


def seed_key(seed: int | None) -> np.uint64:
    return np.random.SeedSequence(seed).generate_state(1, np.uint64)[0]


@scalar
def derive(key: np.uint64, count: int) -> np.uint64:
    """The `count`th number of the sequence that `key` names."""
    bits = key + np.uint64(count + 1) * _GOLDEN
    bits = (bits ^ (bits >> np.uint64(30))) * _FIRST
    bits = (bits ^ (bits >> np.uint64(27))) * _SECOND
    return bits ^ (bits >> np.uint64(31))


@scalar
def uniform(key: np.uint64, round_: int, seat: int, purpose: int) -> float:
    """A number on [0, 1)."""
    bits = derive(key, (round_ << 32) + seat * _PURPOSES + purpose)
    return np.uint64((bits >> np.uint64(12)) | _ONE).view(np.float64) - 1.0


@inner
def fill(keys: NDArray[np.uint64], rounds: Ints, seat: int, purpose: int, out: Floats) -> None:
    for b in range(len(out)):
        out[b] = uniform(keys[b], rounds[b], seat, purpose)


@entry
def streams(key: np.uint64, first: int, out: NDArray[np.uint64]) -> None:
    """The keys of the games numbered from `first`."""
    for index in range(len(out)):
        out[index] = derive(key, first + index)


@entry
def uniforms(keys: NDArray[np.uint64], rounds: Ints, first: int, purpose: int, out: Floats) -> None:
    """`fill` for all blocks, with a row for each seat from `first`."""
    for block in range(len(out)):
        for row in range(out.shape[1]):
            fill(keys[block, 0], rounds[block, 0], first + row, purpose, out[block, row])

"""What a player written in Python provides."""

from typing import Protocol, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike, NDArray


@runtime_checkable
class Player(Protocol):
    """Plays one game at a time. A plain function of the observation also fits.

    Each seat of each game gets a deep copy. If it has a method `reset(rng)`, that is called before
    every episode, with a NumPy generator that follows from the seed.
    """

    def act(self, observation: NDArray[np.float32]) -> int:
        """The move to play."""


@runtime_checkable
class BatchPlayer(Protocol):
    """Plays a batch of games at once, as a neural network would. Each seat gets a shallow copy."""

    def act_batch(self, observations: NDArray[np.float32], draws: NDArray[np.float64]) -> ArrayLike:
        """A move for each row of `observations`.

        A row belongs to the same game from call to call, and its first entry is 1 when that game
        starts again. `draws` has a seeded, uniform number for each row, to sample moves with.
        """

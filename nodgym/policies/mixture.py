"""A seat whose player is drawn anew for each episode."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from nodgym import _checks


@dataclass(frozen=True, eq=False)
class Mixture:
    """Each episode seats one of the built-in `members`, in proportion to `weights` (equal ones
    by default). Nobody is told which."""

    members: Any
    weights: Any = None

    def __post_init__(self) -> None:
        if not isinstance(self.members, list | tuple) or not self.members:
            raise ValueError("members must be a list of one or more built-in players")
        given = np.ones(len(self.members)) if self.weights is None else self.weights
        weights = _checks.array("weights", given, 0)
        if weights.shape != (len(self.members),) or not weights.any():
            raise ValueError(f"weights must be {len(self.members)} numbers, not all zero")
        vars(self).update(
            members=tuple(self.members), weights=_checks.frozen(weights / weights.sum())
        )

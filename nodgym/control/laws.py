"""Feedback laws that need no model, and so also serve `OpinionModel` and `policies.Opinion`."""

from dataclasses import dataclass, fields

import numpy as np
from scipy.special import expit

from nodgym import _checks
from nodgym._checks import Floats
from nodgym.dynamics.feedback import Signals

Ranges = dict[str, tuple[float, float]]


@dataclass(frozen=True)
class _Law:
    def __post_init__(self) -> None:
        for field in fields(self):
            vars(self)[field.name] = _checks.number(field.name, getattr(self, field.name), 0)


@dataclass(frozen=True)
class Constant(_Law):
    """No feedback."""

    attention: float = 10

    def __call__(self, signals: Signals) -> float:
        return self.attention

    @staticmethod
    def _ranges(most: float) -> Ranges:
        return {"attention": (0, most)}


@dataclass(frozen=True)
class Hill(_Law):
    """lag * du/dt = -u + minimum + (maximum - minimum) * y^n / (threshold^n + y^n).

    y is the size of the neighbours' mean opinion, and n the `exponent`. The law is even in the
    opinions, so it strengthens defection as it does cooperation.
    """

    minimum: float = 5
    maximum: float = 10
    threshold: float = 3
    exponent: float = 2
    lag: float = 0.5

    def __post_init__(self) -> None:
        super().__post_init__()
        _checks.positive("threshold", self.threshold)

    def __call__(self, signals: Signals) -> Floats:
        strength = np.maximum(np.abs(signals.neighbour_opinion), 1e-300)
        share = expit(self.exponent * np.log(strength / self.threshold))
        return self.minimum + (self.maximum - self.minimum) * share

    @staticmethod
    def _ranges(most: float) -> Ranges:
        shape = {"threshold": (0.1, 10), "exponent": (1, 8), "lag": (0, 2)}
        return {"minimum": (0, most), "maximum": (0, most), **shape}


@dataclass(frozen=True)
class Appreciation(_Law):
    """Attention grows while heeding others pays, and fades while it does not:

    lag * du/dt = -u + maximum / (1 + exp(-sharpness * (payoff - aspiration))),

    where `payoff` runs from the least that a round can pay (0) to the most (1).
    """

    maximum: float = 10
    aspiration: float = 0.5
    sharpness: float = 20
    lag: float = 0.25

    def __call__(self, signals: Signals) -> Floats:
        return self.maximum * expit(self.sharpness * (signals.payoff - self.aspiration))

    @staticmethod
    def _ranges(most: float) -> Ranges:
        return {"maximum": (0, most), "aspiration": (0, 1), "sharpness": (1, 50), "lag": (0, 2)}


@dataclass(frozen=True)
class Selective(_Law):
    """Heed the neighbours only while their mean cooperation is above `threshold`."""

    attention: float = 10
    threshold: float = 0.5

    def __call__(self, signals: Signals) -> Floats:
        return np.where(signals.neighbour_cooperation > self.threshold, self.attention, 0.0)

    @staticmethod
    def _ranges(most: float) -> Ranges:
        return {"attention": (0, most), "threshold": (0, 1)}

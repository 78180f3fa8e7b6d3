"""Integrates opinions together with a feedback law, which is Python and so cannot be compiled."""

from collections.abc import Callable
from typing import Any

import numpy as np

from nodgym import _checks
from nodgym._checks import Floats
from nodgym.dynamics import feedback
from nodgym.dynamics.feedback import Law, Minds, Signals
from nodgym.dynamics.integrator import TABLEAU
from nodgym.dynamics.jacobian import strategies_of

_PATIENCE = 300  # steps, in which the slowest system has to advance by
_HEADWAY = 0.01  # this many time constants
_TIMED_STEP = 0.1  # time constants


def advance(
    model: Any,
    law: Law,
    opinions: Floats,
    attention: Floats,
    span: tuple[float, float],
    tolerance: float,
) -> tuple[Floats, Floats]:
    """An `OpinionModel`'s opinions and attention at the end of a span of time."""
    _checks.memory(f"feedback on opinions of shape {opinions.shape}", 250.0 * opinions.size)
    (n, size), lag = model.game.bias.shape, feedback.lag_of(law)
    time_constant, longest = 1 / model.resistance.max(), np.full(1, np.inf)

    def split(times: Floats, states: Floats) -> tuple[Floats, Floats, Floats]:
        """Opinions, attention, and what the law asks for."""
        z, u = states[:, n:].reshape(-1, n, size), states[:, :n]
        minds = Minds(z, strategies_of(z, model.temperature))
        signals = Signals(model.game, model.weights, minds, minds, u, times)
        asked = feedback.ask(law, signals)
        if signals._was_read("attention") and not lag:
            raise ValueError(f"{feedback.name_of(law)} reads the attention it sets: give it a lag")
        if signals._was_read("time"):  # at rest, a long step would leap over a pulse
            longest[:] = _TIMED_STEP * time_constant
        return z, u if lag else asked, asked

    def rate(times: Floats, states: Floats) -> Floats:
        z, u, asked = split(times, states)
        return np.hstack([(asked - u) / (lag or 1), model._rate(z, u).reshape(len(z), -1)])

    relative = (opinions - opinions.mean(axis=-1, keepdims=True)).reshape(-1, n * size)
    start = np.hstack([np.broadcast_to(attention, opinions.shape[:-1]).reshape(-1, n), relative])
    end = _integrate(rate, start, span, tolerance, time_constant, longest)
    if end is None:
        raise ArithmeticError(
            f"attention under {feedback.name_of(law)} switches too fast to follow: make the law "
            "smooth, or give it a longer lag"
        )
    z, u, _ = split(np.full(len(end), span[1]), end)
    return z.reshape(opinions.shape), u.reshape(opinions.shape[:-1])


def _integrate(
    rate: Callable[[Floats, Floats], Floats],
    states: Floats,
    span: tuple[float, float],
    tolerance: float,
    time_constant: float,
    longest: Floats,
) -> Floats | None:
    """Dormand-Prince with a step size for each row of `states`; `rate` takes times and states.

    `rate` may lower the `longest` step as it goes.
    Returns None if a system makes no headway, as one does that slides along a switch of its law.
    """
    times, step = np.full(len(states), span[0]), np.full(len(states), 0.05 * time_constant)
    slopes = np.zeros((7, *states.shape))
    slopes[0], milestone, taken = rate(times, states), span[0], 0
    while (left := span[1] - times).any():
        step = np.minimum(np.minimum(step, longest), left)
        for stage, weights in enumerate(TABLEAU[:6]):
            trial = states + step[:, None] * np.tensordot(weights, slopes, 1)
            slopes[stage + 1] = rate(times + weights.sum() * step, trial)
        estimate = step[:, None] * np.tensordot(TABLEAU[6], slopes, 1)
        error = np.abs(estimate / (tolerance * (1 + np.abs(states)))).max(axis=1, initial=1e-10)
        good = error <= 1
        states = np.where(good[:, None], trial, states)
        slopes[0] = np.where(good[:, None], slopes[6], slopes[0])
        times = np.where(good, np.where(step == left, span[1], times + step), times)
        step *= np.clip(0.9 * error**-0.2, 0.2, 5)
        taken += 1
        if taken % _PATIENCE == 0:
            if times.min() < min(milestone + _HEADWAY * time_constant, span[1]):
                return None
            milestone = times.min()
    return states

"""Dormand-Prince 5(4) with a step size for each lane, and an implicit solver for stiff lanes."""

import math
import warnings
from itertools import pairwise

import numpy as np

from nodgym._checks import Floats
from nodgym._jit import entry, in_threads, inner, thread_count
from nodgym.dynamics.elementary import multiply_add
from nodgym.dynamics.field import Field, Systems, rate, rates, scratch_rows

DEFAULT_TOLERANCE = 1e-9

# Row s combines the slopes so far into the point of slope s + 1. The last such point is the
# fifth-order result, and the final row is its difference from the fourth-order one.
TABLEAU = np.array(
    [
        [1 / 5, 0, 0, 0, 0, 0, 0],
        [3 / 40, 9 / 40, 0, 0, 0, 0, 0],
        [44 / 45, -56 / 15, 32 / 9, 0, 0, 0, 0],
        [19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729, 0, 0, 0],
        [9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656, 0, 0],
        [35 / 384, 0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84, 0],
        [71 / 57600, 0, -71 / 16695, 71 / 1920, -17253 / 339200, 22 / 525, -1 / 40],
    ]
)
_EXPLICIT_STEPS = 20_000  # a lane that needs more is probably stiff
_IMPLICIT_ROWS = 500  # the implicit solver's Jacobian is dense
_IMPLICIT_EVALUATIONS = 10_000
_STIFF_WORK = 5_000_000  # steps times rows
_LOOSER_TOLERANCES = (1e-6, 1e-4)
_TOO_FAST = "the opinions switch too fast to follow"
_WORK_FOR_A_THREAD = 4096  # lanes times rows


def integrate(field: Field, systems: Systems, duration: float, tolerance: float) -> None:
    """Advance `systems.opinions` in place. `tolerance` bounds the error of each step."""
    blocks, _, lanes = systems.opinions.shape
    left = np.full((blocks, lanes), duration)
    shares = min(blocks, 8 * thread_count(), systems.opinions.size // _WORK_FOR_A_THREAD + 1)
    bounds = [blocks * share // shares for share in range(shares + 1)]

    def advance(span: tuple[int, int]) -> None:
        _explicit(field, systems, left, *span, tolerance, _EXPLICIT_STEPS)

    in_threads(advance, list(pairwise(bounds)))
    for block, lane in np.argwhere(left > 0) if left.any() else ():
        alone = Systems._make(part[block, None, :, lane, None].copy() for part in systems)
        _finish(field, alone, left[block, lane], tolerance)
        systems.opinions[block, :, lane] = alone.opinions[0, :, 0]


def evaluate(field: Field, systems: Systems) -> Floats:
    """dz/dt at `systems.opinions`."""
    out = np.empty_like(systems.opinions)
    rates(field, systems, _scratch(field, systems), out)
    return out


def _scratch(field: Field, systems: Systems) -> Floats:
    _, agents, lanes = systems.attention.shape
    return np.zeros((scratch_rows(field, agents), lanes))


def _explicit(
    field: Field, systems: Systems, left: Floats, first: int, last: int, tolerance: float, most: int
) -> None:
    _, rows, lanes = systems.opinions.shape
    stages, control = np.zeros((8, rows, lanes)), np.zeros((4, lanes))
    work = _scratch(field, systems)
    _advance(field, systems, left, first, last, tolerance, most, stages, control, work)


def _finish(field: Field, system: Systems, duration: float, tolerance: float) -> None:
    """Finish one stiff lane in bounded time.

    The implicit solver gets past fast decay, and small steps get through fast switching. Where
    neither does, as in rock-paper-scissors near zero temperature, the tolerance has to give.
    """
    left, rows = np.full((1, 1), duration), system.opinions.shape[1]
    for allowed in [tolerance, *(looser for looser in _LOOSER_TOLERANCES if looser > tolerance)]:
        if rows <= _IMPLICIT_ROWS:
            left -= _implicit(field, system, left[0, 0], allowed)
        _explicit(field, system, left, 0, 1, allowed, _STIFF_WORK // (rows + 8))
        if not left.any():
            if allowed > tolerance:
                message = f"{_TOO_FAST} at tolerance {tolerance:g}; {allowed:g} was used"
                message += ", and the error can be several hundred times that"
                warnings.warn(message, RuntimeWarning, stacklevel=2)
            return
    raise ArithmeticError(f"{_TOO_FAST}: raise the temperature or shorten the duration")


def _implicit(field: Field, system: Systems, duration: float, tolerance: float) -> float:
    """Advance one lane with SciPy's Radau, within a budget. Returns the time covered."""
    from scipy.integrate import Radau

    z, calls = system.opinions[0, :, 0], 0

    def slope(_time: float, point: Floats) -> Floats:
        nonlocal calls
        calls += 1
        z[:] = point
        return evaluate(field, system)[0, :, 0]

    solver = Radau(slope, 0, z.copy(), duration, rtol=tolerance, atol=tolerance)
    with np.errstate(all="ignore"):  # it rejects the trial steps that overflow
        while solver.status == "running" and calls < _IMPLICIT_EVALUATIONS:
            solver.step()
    z[:] = solver.y
    return solver.t


@inner
def _combine(weights: Floats, count: int, slopes: Floats, row: int, out: Floats) -> None:
    weight, slope = weights[0], slopes[0, row]
    for b in range(len(out)):
        out[b] = weight * slope[b]
    for stage in range(1, count):
        weight, slope = weights[stage], slopes[stage, row]
        if weight != 0.0:
            for b in range(len(out)):
                out[b] = multiply_add(weight, slope[b], out[b])


@inner
def _measure(z: Floats, stages: Floats, control: Floats, tolerance: float) -> None:
    """The largest error of each lane's trial step, as a multiple of what is allowed."""
    step, error, estimate = control[0], control[1], control[2]
    for b in range(len(step)):
        error[b] = 1e-10
    for row in range(len(z)):
        _combine(TABLEAU[6], 7, stages, row, estimate)
        before = z[row]
        for b in range(len(step)):
            ratio = abs(step[b] * estimate[b]) / (tolerance * (1.0 + abs(before[b])))
            error[b] = error[b] if ratio <= error[b] else ratio


@inner
def _settle(z: Floats, stages: Floats, control: Floats, left: Floats) -> int:
    """Accept or reject each lane's step and choose its next. Returns how many lanes go on."""
    step, error = control[0], control[1]
    for row in range(len(z)):
        now, trial, slope, next_slope = z[row], stages[7, row], stages[0, row], stages[6, row]
        for b in range(len(step)):
            new, old = trial[b], now[b]
            now[b] = new if error[b] <= 1.0 else old
        for b in range(len(step)):
            new, old = next_slope[b], slope[b]
            slope[b] = new if error[b] <= 1.0 else old
    going = 0
    for b in range(len(step)):
        remaining = left[b] - (step[b] if error[b] <= 1.0 else 0.0)
        # error ** (-3 / 16) stands in for the usual -1 / 5, as square roots vectorise.
        fourth_root = math.sqrt(math.sqrt(error[b]))
        factor = 0.9 * math.sqrt(math.sqrt(fourth_root)) / fourth_root
        factor = factor if factor > 0.2 else 0.2
        wanted = step[b] * (factor if factor < 5.0 else 5.0)
        step[b] = wanted if wanted < remaining else remaining
        left[b] = remaining
        going += remaining > 0.0
    return going


@entry
def _advance(
    field: Field,
    systems: Systems,
    left: Floats,
    first: int,
    last: int,
    tolerance: float,
    most_steps: int,
    stages: Floats,
    control: Floats,
    work: Floats,
) -> None:
    """Advance each lane of some blocks by its time `left`, and leave there what was not reached."""
    step, trial = control[0], stages[7]
    for block in range(first, last):
        z = systems.opinions[block]
        for b in range(len(step)):
            fastest = 1e-300
            for d in systems.resistance[block]:
                fastest = max(fastest, d[b])
            step[b] = min(0.05 / fastest, left[block, b])
        rate(field, systems, block, z, work, stages[0])
        for _ in range(most_steps):
            for stage in range(6):
                for row in range(len(z)):
                    point, start = trial[row], z[row]
                    _combine(TABLEAU[stage], stage + 1, stages, row, point)
                    for b in range(len(step)):
                        point[b] = multiply_add(step[b], point[b], start[b])
                rate(field, systems, block, trial, work, stages[stage + 1])
            _measure(z, stages, control, tolerance)
            if _settle(z, stages, control, left[block]) == 0:
                break

"""Times rivals in turn within one run, and prints ratios."""

import statistics
import time
from collections.abc import Callable
from typing import Any


def timed(work: Callable[[], Any]) -> tuple[float, Any]:
    start = time.perf_counter()
    result = work()
    return time.perf_counter() - start, result


def race(
    rivals: dict[str, Callable[[], Any]], repeats: int = 7
) -> tuple[dict[str, float], dict[str, Any]]:
    """Each rival's median seconds and its result. The first call, which compiles, is set apart."""
    first = {name: timed(work) for name, work in rivals.items()}
    laps = [{name: timed(work)[0] for name, work in rivals.items()} for _ in range(repeats)]
    seconds = {name: statistics.median(lap[name] for lap in laps) for name in rivals}
    for name, median in seconds.items():
        extra = max(first[name][0] - median, 0)
        print(f"  {name}: {median:.4g} s, after {extra:.2g} s of compiling or loading")
    return seconds, {name: result for name, (_, result) in first.items()}


def verdict(
    what: str, value: float, *, least: float | None = None, most: float | None = None
) -> None:
    met = (least is None or value >= least) and (most is None or value <= most)
    target = f"at least {least}" if least is not None else f"at most {most}"
    judged = "" if least is None and most is None else f" ({target}: {'met' if met else 'MISSED'})"
    print(f"=> {what}: {value:.3g}{judged}", flush=True)


def agree(what: str, difference: float, allowed: float) -> None:
    if not difference <= allowed:
        raise SystemExit(f"{what} differ by {difference:.3g}, more than {allowed:g}")
    print(f"  {what} agree to {difference:.2g}")

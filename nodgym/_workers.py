"""Runs independent jobs on all cores, one thread each."""

import os
import signal
import threading
import time
import traceback
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import dataclass
from typing import Any, TypeVar

import loky

T = TypeVar("T")
R = TypeVar("R")

_LIBRARIES = ("OMP", "OPENBLAS", "MKL", "NUMBA")


@dataclass(frozen=True)
class Failure:
    message: str
    details: str = ""


def attempt(work: Callable[[T], R], item: T) -> R | Failure:
    try:
        return work(item)
    except (Exception, SystemExit) as error:
        return Failure(f"{type(error).__name__}: {error}", traceback.format_exc())


def in_processes(
    work: Callable[[T], R], items: Sequence[T], workers: int | None = None
) -> Iterator[tuple[T, R | Failure]]:
    """Each item with its result, as they finish. A job that fails, or crashes, stops no other."""
    waiting = list(reversed(items))
    # A pool for each worker, so that a crash is known to belong to the one job that it was running.
    pools = [_pool() for _ in range(min(workers or loky.cpu_count(), len(items)))]
    idle = list(range(len(pools)))
    running: dict[Future[Any], tuple[int, T]] = {}
    try:
        while waiting or running:
            while waiting and idle:
                place, item = idle.pop(), waiting.pop()
                running[pools[place].submit(attempt, work, item)] = place, item
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                place, item = running.pop(future)
                idle.append(place)
                if isinstance(future.exception(), loky.BrokenProcessPool):
                    pools[place].shutdown(kill_workers=True)
                    pools[place] = _pool()
                    yield item, Failure("its process died", str(future.exception()))
                else:
                    yield item, future.result()
    finally:
        for pool in pools:
            pool.shutdown(kill_workers=bool(running))


def _pool() -> Any:
    env = {f"{library}_NUM_THREADS": "1" for library in _LIBRARIES}
    env["LOKY_MAX_MEMORY_LEAK_SIZE"] = "4e9"  # by default, loading PyTorch counts as a leak
    return loky.ProcessPoolExecutor(1, initializer=_follow, initargs=(os.getpid(),), env=env)


def _follow(parent: int) -> None:
    """Leave Ctrl-C to the parent, and never outlive it."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()

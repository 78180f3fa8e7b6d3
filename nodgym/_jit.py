"""How kernels are compiled, cached and spread over threads."""

import contextlib
import functools
import hashlib
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, TypeVar

import numba

T = TypeVar("T")
R = TypeVar("R")
Kernel = Callable[..., Any]

# NumPy's error model drops the test for zero before each division, which would prevent SIMD.
# There is no fastmath: a result must not depend on which SIMD lane computed it.
_COMMON = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_QUICK_LOADING = ("0.68.",)  # the versions of Numba whose internals `_load` was tested with


def inner(function: Kernel) -> Kernel:
    """Compile a function that only kernels call. It cannot allocate, so its views cost nothing."""
    return numba.njit(_nrt=False, no_cpython_wrapper=True, **_COMMON)(function)


def scalar(function: Kernel) -> Kernel:
    """Compile a function of numbers into its callers' loops."""
    return numba.njit(_nrt=False, forceinline=True, **_COMMON)(function)


def entry(function: Kernel) -> Kernel:
    """Compile a kernel that Python calls, on first use, and keep it on disk if there is a place."""
    dispatcher = numba.njit(**_COMMON)(function)
    with contextlib.suppress(RuntimeError):  # raised when no folder is writable
        dispatcher.enable_caching()
        # Numba watches only the kernel's own file, and would run stale code from the others.
        index = dispatcher._cache._cache_file
        index._source_stamp = (index._source_stamp, _shared_source_digest())
        if numba.__version__.startswith(_QUICK_LOADING):
            dispatcher._cache.load_overload = functools.partial(_load, dispatcher._cache)
    return dispatcher


def unchecked(kernel: Any) -> Kernel:
    """An `entry` that is always given the same types, without the microsecond that Numba takes to
    find them out."""
    compiled = None

    def call(*arguments: Any) -> Any:
        nonlocal compiled
        if compiled is None:
            compiled = kernel.compile(tuple(map(kernel.typeof_pyval, arguments)))
        return compiled(*arguments)

    return call


def _load(cache: Any, signature: Any, context: Any) -> Any:
    """Numba would first import all that it needs for compiling, which takes half a second."""
    from numba.core.runtime import rtsys

    rtsys.initialize(context)
    with cache._guard_against_spurious_io_errors():
        return cache._load_overload(signature, context)


@functools.cache
def _shared_source_digest() -> str:
    sources = (path.read_bytes() for path in sorted(Path(__file__).parent.rglob("*.py")))
    shared = (text for text in sources if b"@inner" in text or b"@scalar" in text)
    return hashlib.sha256(b"".join(shared)).hexdigest()


def thread_count() -> int:
    """The cores that this process may use, or NUMBA_NUM_THREADS if that is set."""
    return int(numba.config.NUMBA_NUM_THREADS)


def in_threads(work: Callable[[T], R], items: Sequence[T]) -> list[R]:
    """Map over threads that end with the call. Numba's own pool would not survive a fork."""
    workers = min(thread_count(), len(items))
    if workers <= 1:
        return [work(item) for item in items]
    pool = ThreadPoolExecutor(workers)
    try:
        return list(pool.map(work, items))
    finally:
        pool.shutdown(cancel_futures=True)

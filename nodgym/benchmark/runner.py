"""Runs the jobs that a folder still lacks, here or on a Dask cluster."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from functools import partial
from typing import Any

from nodgym import _loading, _workers
from nodgym._version import __version__
from nodgym._workers import Failure
from nodgym.benchmark import jobs
from nodgym.benchmark.plan import Job, Plan
from nodgym.benchmark.store import Store

_CONNECT_SECONDS = 10


def run(
    plan: Plan,
    store: Store,
    progress: Callable[[int, int], None],
    workers: int | None = None,
    scheduler: str | None = None,
    keep_models: bool = False,
) -> None:
    waiting = [job for job in plan.jobs if not store.has(job, keep_models)]
    waiting.sort(key=lambda job: job.settings.get("run", -1))  # an early report has every cell
    done = len(plan.jobs) - len(waiting)
    progress(done, len(plan.jobs))
    work = partial(_run, version=__version__, keep_models=keep_models)

    def results_of(some: list[Job]) -> Any:
        if scheduler and some:
            return closing(_on_cluster(work, some, scheduler))
        return closing(_workers.in_processes(work, some, workers))

    with results_of(_witnesses(plan, store)) as results:
        for job, result in results:
            if isinstance(result, Failure):
                raise ValueError(f"{job.label} is stored, but now fails: {result.message}")
            if result[0]["measures"] != store.measures(job):
                raise ValueError(
                    f"{store.folder} holds results of a Python player that now plays otherwise "
                    f"({job.label}), as after new weights: choose another --out"
                )
    with results_of(waiting) as results:
        for job, result in results:
            if isinstance(result, Failure):
                store.fail(job, result)
            else:
                store.save(job, *result)
            done += 1
            progress(done, len(plan.jobs))


def _witnesses(plan: Plan, store: Store) -> list[Job]:
    """Jobs to run again before any is reused, since a user's player can depend on files that its
    settings do not show: one of each task, or only one in all if it has to train."""
    chosen: dict[Any, Job] = {}
    for job in plan.jobs:
        if job.attachments and "entrant" in job.settings and store.has(job, False):
            task = None if "steps" in job.settings else job.settings["task"]["name"]
            chosen.setdefault((task, *sorted(job.attachments)), job)
    return list(chosen.values())


def _run(job: Job, version: str, keep_models: bool) -> Any:
    if version != __version__:
        raise RuntimeError(f"this worker has nodgym {__version__}, and the study runs {version}")
    return jobs.run(job, keep_models)


def _on_cluster(
    work: Callable[[Job], Any], waiting: Sequence[Job], address: str
) -> Iterator[tuple[Job, Any]]:
    """Dask gives the jobs of a worker that dies to another."""
    dask = _loading.extra("distributed", "dask")
    try:
        client = dask.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ValueError(f"no Dask scheduler answers at {address}: {error}") from error
    with client:
        futures = {client.submit(_workers.attempt, work, job, pure=False): job for job in waiting}
        for future in dask.as_completed(list(futures), loop=client.loop):
            try:
                result = future.result()
            except Exception as error:
                result = Failure(f"{type(error).__name__}: {error}")
            yield futures.pop(future), result

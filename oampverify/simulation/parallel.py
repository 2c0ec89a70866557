"""Run independent tasks here, in worker processes or on a cluster.

Each gets one BLAS thread, so results do not depend on where.
"""

from __future__ import annotations

import os
import signal
import threading
import time
import warnings
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import contextmanager
from functools import cache, partial
from typing import Any, TypeVar

T = TypeVar("T")


@cache
def _thread_pools() -> Any:
    import scipy.linalg  # noqa: F401 (loads SciPy's own BLAS, so that the controller sees it)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def on_one_thread(task: Callable[[], T]) -> T:
    with _thread_pools().limit(limits=1):
        return task()


def _numbered(index: int, task: Callable[[], T]) -> tuple[int, T]:
    return index, on_one_thread(task)


def _start_worker(parent: int) -> None:
    """A worker leaves Ctrl-C to its parent, and ends when a killed parent can no longer end it."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(1)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """New processes inherit the mask, so Ctrl-C cannot break into their imports with a traceback."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    from multiprocessing import resource_tracker

    from joblib.externals.loky.backend import resource_tracker as loky_tracker

    for tracker in (resource_tracker, loky_tracker):  # starting one clears the mask
        tracker.ensure_running()
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def core_count() -> int:
    import joblib

    return int(joblib.cpu_count())


def _in_processes(tasks: Sequence[Callable[[], T]], jobs: int) -> Iterator[tuple[int, T]]:
    import joblib

    with joblib.parallel_config("loky", inner_max_num_threads=1, initializer=_start_worker, initargs=(os.getpid(),)):
        pool = joblib.Parallel(jobs, return_as="generator_unordered", max_nbytes=None)
    results = None
    try:
        with _interrupts_held():
            results = pool(joblib.delayed(_numbered)(index, task) for index, task in enumerate(tasks))
        while (result := next(results, None)) is not None:
            yield result
    finally:
        if results is not None:
            with warnings.catch_warnings(action="ignore"):  # joblib warns that an interrupted run left tasks undone
                results.close()


def run_tasks(
    tasks: Sequence[Callable[[], T]], jobs: int, scheduler: str | None = None
) -> Generator[tuple[int, T], None, None]:
    """Each task's index and result, in the order in which they finish. A `scheduler` takes the place of `jobs`."""
    if scheduler is not None:
        from oampverify.simulation.cluster import run_on_cluster

        yield from run_on_cluster([partial(_numbered, index, task) for index, task in enumerate(tasks)], scheduler)
    elif min(jobs, len(tasks)) <= 1:
        yield from (_numbered(index, task) for index, task in enumerate(tasks))
    else:
        yield from _in_processes(tasks, min(jobs, len(tasks)))

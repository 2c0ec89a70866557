"""Run independent tasks here or in worker processes. Each gets one BLAS thread, so results do not depend on where."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import cache
from typing import Any, TypeVar

T = TypeVar("T")


@cache
def _thread_pools() -> Any:
    import scipy.linalg  # noqa: F401 (loads SciPy's own BLAS, so that the controller sees it)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def _numbered(index: int, task: Callable[[], T]) -> tuple[int, T]:
    with _thread_pools().limit(limits=1):
        return index, task()


def _leave_interrupts_to_the_parent() -> None:
    import signal

    signal.signal(signal.SIGINT, signal.SIG_IGN)


def core_count() -> int:
    import joblib

    return int(joblib.cpu_count())


def run_tasks(tasks: Sequence[Callable[[], T]], jobs: int) -> Iterator[tuple[int, T]]:
    """Each task's index and result, in the order in which they finish."""
    if min(jobs, len(tasks)) <= 1:
        yield from (_numbered(index, task) for index, task in enumerate(tasks))
        return
    import joblib

    with joblib.parallel_config("loky", inner_max_num_threads=1, initializer=_leave_interrupts_to_the_parent):
        pool = joblib.Parallel(min(jobs, len(tasks)), return_as="generator_unordered", max_nbytes=None)
        yield from pool(joblib.delayed(_numbered)(index, task) for index, task in enumerate(tasks))

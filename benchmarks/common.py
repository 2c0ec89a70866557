"""Timing, and the table of targets that every benchmark prints."""

from __future__ import annotations

import os
import platform
import resource
import sys
import time
from collections.abc import Callable
from typing import TypeVar

T = TypeVar("T")


def timed(work: Callable[[], T]) -> tuple[T, float]:
    """The result and the wall-clock seconds."""
    started = time.perf_counter()
    return work(), time.perf_counter() - started


def best_of(repeats: int, work: Callable[[], object]) -> float:
    return min(timed(work)[1] for _ in range(repeats))


def peak_gib() -> float:
    """The most memory that this process has held."""
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**30 if sys.platform == "darwin" else 2**20)


def announce(title: str) -> None:
    print(f"{title} ({platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()})", flush=True)


def report(what: str, measured: str, target: str = "", met: bool | None = None) -> None:
    verdict = "" if met is None else f"  [{target}: {'met' if met else 'MISSED'}]"
    print(f"  {what}: {measured}{verdict}", flush=True)

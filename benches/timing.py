"""The benchmark's stopwatch."""

from __future__ import annotations

import time
from collections.abc import Callable


def best_time(work: Callable[..., object], budget: float, calls: int = 2) -> float:
    """The shortest of several calls, in seconds."""
    began, times = time.perf_counter(), list[float]()
    while len(times) < calls or time.perf_counter() - began < budget:
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)

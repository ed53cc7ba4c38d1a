"""Measuring time and memory."""

import os
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

T = TypeVar("T")


@dataclass(frozen=True)
class Race:
    """`gap` is the largest difference between the two answers."""

    job: str
    peer: str
    ours: float
    theirs: float
    times_faster_wanted: float
    gap: float | None
    within_other_limits: bool = True

    @property
    def met(self) -> bool:
        return self.theirs / self.ours >= self.times_faster_wanted and self.within_other_limits


def timed(work: Callable[[], T], repeats: int = 3) -> tuple[float, T]:
    """The median of the wall times, and the result."""
    seconds = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = work()
        seconds.append(time.perf_counter() - start)
    return float(np.median(seconds)), result


def agreement(ours: Any, theirs: Any, tolerance: float) -> float:
    """The largest gap, relative to the largest value. A race with different answers is void."""
    gap = float(np.abs(np.asarray(ours) - np.asarray(theirs)).max() / np.abs(np.asarray(theirs)).max())
    if not gap <= tolerance:
        raise AssertionError(f"The answers differ by {gap:.2g}, and only {tolerance:.2g} is allowed.")
    return gap


def run_command(*arguments: object) -> tuple[float, float]:
    """Wall seconds and peak gigabytes of a `dea` command, start-up included."""
    start = time.perf_counter()
    command = [sys.executable, "-m", "dea_pipeline", *map(str, arguments)]
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise subprocess.CalledProcessError(status, command)
    return time.perf_counter() - start, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9

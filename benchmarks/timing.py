"""Measuring time and memory."""

import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

T = TypeVar("T")

# A child's peak memory starts from its parent's, so a small process stands between.
_MEASURE = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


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
    command = [sys.executable, "-m", "dea_pipeline", *map(str, arguments)]
    done = subprocess.run(
        [sys.executable, "-c", _MEASURE, *command], check=True, stdout=subprocess.PIPE, text=True
    )
    seconds, peak = map(float, done.stdout.split())
    return seconds, peak * (1 if sys.platform == "darwin" else 1024) / 1e9

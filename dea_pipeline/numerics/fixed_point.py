"""Nonlinear systems solved from their residuals alone, by Anderson acceleration."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from dea_pipeline.numerics.arrays import Array

System = Callable[[Array], tuple[Array, Array]]
"""Gives the residuals at a point, and a step that would roughly remove them."""

_MEMORY = 30
_LONGEST_STEP = 1.0
_PATIENCE = 40
_MOST_EVALUATIONS = 1200
_SHORTEST_STRIDE = 1 / 32
_ON_THE_WAY = 1e-5


@dataclass(frozen=True)
class Attempt:
    """The best point found."""

    point: Array
    residuals: Array
    evaluations: int
    converged: bool

    @property
    def residual(self) -> float:
        return _size(self.residuals)


def anderson(system: System, start: Array, tolerance: float, most: int = _MOST_EVALUATIONS) -> Attempt:
    """Iterate until no residual exceeds `tolerance`, or progress stalls. Unknowns should be logs."""
    point, best, halved_at, to_halve = start, None, 0, np.inf
    history = _History(len(start))
    for count in range(1, most + 1):
        with np.errstate(all="ignore"):
            residuals, step = system(point)
        size = _size(residuals)
        if best is None or size < best.residual:
            best = Attempt(point, residuals, count, size <= tolerance)
        if size < to_halve:
            halved_at, to_halve = count, size / 2
        if best.converged or not np.isfinite(size + _size(step)) or count - halved_at > _PATIENCE:
            break
        move = history.move(point, step)
        point = point + move * min(1.0, _LONGEST_STEP / max(_size(move), 1e-300))
    assert best is not None
    return Attempt(best.point, best.residuals, count, best.converged)


@dataclass(frozen=True)
class Journey:
    """The last attempt at the whole way, and the furthest solution found along it."""

    attempt: Attempt
    evaluations: int
    reached: float
    furthest: Array


def follow_path(system_at: Callable[[float], System], start: Array, tolerance: float) -> Journey:
    """Solve `system_at(1)`, given that `start` solves `system_at(0)`, in smaller strides if one fails."""
    reached, stride, spent = 0.0, 1.0, 0
    point, slope = start, np.zeros_like(start)
    while reached < 1 and stride >= _SHORTEST_STRIDE and spent < _MOST_EVALUATIONS:
        target = min(1.0, reached + stride)
        guess, wanted = point + slope * (target - reached), tolerance if target == 1 else _ON_THE_WAY
        attempt = anderson(system_at(target), guess, wanted, _MOST_EVALUATIONS - spent)
        spent += attempt.evaluations
        if target == 1:
            whole = attempt
        if attempt.converged:
            point, slope, reached = attempt.point, (attempt.point - point) / (target - reached), target
        else:
            stride = (target - reached) / 2
    return Journey(whole, spent, reached, point)


class _History:
    """Recent changes in the step and in where it led. The mix that best cancels the step is the next move."""

    def __init__(self, size: int) -> None:
        self.steps, self.ends = np.zeros((2, _MEMORY, size))
        self.products = np.zeros((_MEMORY, _MEMORY))
        self.count = 0
        self.last: tuple[Array, Array] | None = None

    def move(self, point: Array, step: Array) -> Array:
        if self.last is not None and (length := np.linalg.norm(step - self.last[1])) > 0:
            slot = self.count % _MEMORY
            self.steps[slot] = (step - self.last[1]) / length
            self.ends[slot] = (point - self.last[0]) / length + self.steps[slot]
            self.products[slot] = self.products[:, slot] = self.steps @ self.steps[slot]
            self.count += 1
        self.last = point, step
        weights = np.linalg.solve(self.products + 1e-12 * np.eye(_MEMORY), self.steps @ step)
        return step - weights @ self.ends


def _size(values: Array) -> float:
    size = float(np.abs(values).max(initial=0))
    return np.inf if np.isnan(size) else size

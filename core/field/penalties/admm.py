"""Scaled ADMM for   min  z' A z / 2 - b' z + sum_k t_k |C (z + base)|_k,   A being the quadratic block.

z <- (A + rho C* C)^-1 (b + rho C* (d - u) - rho C* C base)
d <- shrink(C (z + base) + u, t / rho)
u <- u + C (z + base) - d
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...arrays import Floats
from ...progress import SILENT, Progress
from .curvelet import TIGHT, CurveletFrame
from .quadratic import Quadratic, conjugate_gradients

TOLERANCE = 1e-2
_CHECK_EVERY = 8  # the dual residual costs a transform
_IMBALANCE, _RHO_STEP = 3.0, 2.0
_RELAXATION = 1.6
_CHUNK = 16_384  # coefficients updated at a time, so that they stay in the cache


@dataclass(frozen=True, eq=False)
class Solution:
    """`residuals` has a row for each check: the iteration, then the primal and dual residuals over their tolerances."""

    field: Floats
    sparse: Floats  # d
    dual: Floats  # u
    rho: float
    residuals: Floats

    @property
    def converged(self) -> bool:
        return bool(self.residuals[-1, 1:].max() <= 1)


class Frames:
    """C for several grids, acting on flat vectors."""

    def __init__(self, frames: Sequence[CurveletFrame]) -> None:
        self.frames = frames
        self.scale = np.concatenate([frame.scale for frame in frames])
        self.tight = max(frame.slack for frame in frames) < TIGHT
        self._nodes = np.cumsum([frame.shape[0] * frame.shape[1] for frame in frames])[:-1]
        self._coefficients = np.cumsum([len(frame.scale) for frame in frames])[:-1]

    def analyse(self, field: Floats, out: Floats | None = None) -> Floats:
        out = np.empty(len(self.scale), complex) if out is None else out
        for frame, image, part in zip(self.frames, np.split(field, self._nodes), np.split(out, self._coefficients)):
            frame.analyse(image.reshape(frame.shape), part)
        return out

    def synthesise(self, coefficients: Floats) -> Floats:
        parts = zip(self.frames, np.split(coefficients, self._coefficients))
        return np.concatenate([frame.synthesise(part).ravel() for frame, part in parts])

    def gram(self, field: Floats) -> Floats:
        return field if self.tight else self.synthesise(self.analyse(field))


def admm(
    quadratic: Quadratic,
    frames: Frames,
    load: Floats,
    base: Floats,
    thresholds: Floats,
    max_iterations: int,
    tolerance: float = TOLERANCE,
    start: Solution | None = None,
    progress: Progress = SILENT,
) -> Solution:
    """Iterate until both residuals are within `tolerance` of their scales, keeping them in balance through rho."""
    coefficients = frames.analyse(base)
    penalised = thresholds > 0
    size = np.linalg.norm(coefficients[penalised]) + 1e-12
    if start is None:
        rho = _RHO_STEP ** np.round(np.log(2 * np.linalg.norm(thresholds) / size) / np.log(_RHO_STEP))
        sparse, dual = coefficients.copy(), np.zeros_like(coefficients)
    else:
        rho, sparse, dual = start.rho, start.sparse.copy(), start.dual.copy()
    target, gram_base, field, residuals = sparse - dual, frames.gram(base), np.zeros_like(base), []
    for iteration in range(1, max_iterations + 1):
        progress(iteration / max_iterations)
        right = load + rho * (frames.synthesise(target) - gram_base)
        field = _update_field(quadratic, frames, rho, right, field, progress)
        frames.analyse(field + base, coefficients)
        checking = iteration % _CHECK_EVERY == 0 or iteration == max_iterations
        before = sparse.copy() if checking else sparse
        _shrink(coefficients, thresholds, rho, sparse, dual, target)
        if not checking:
            continue
        primal = np.linalg.norm(coefficients - sparse) / (tolerance * size)
        scale = tolerance * (np.linalg.norm(dual) + 1e-6 * size)
        dual_residual = np.linalg.norm(frames.synthesise(sparse - before)) / scale
        residuals.append((iteration, primal, dual_residual))
        if max(primal, dual_residual) <= 1:
            break
        if max(primal, dual_residual) > _IMBALANCE * min(primal, dual_residual):
            change = _RHO_STEP ** np.clip(
                np.round(np.log(primal / (dual_residual + 1e-300) + 1e-300) / np.log(_RHO_STEP) / 2), -2, 2
            )
            rho, dual = rho * change, dual / change
            target = sparse - dual
    return Solution(field, sparse, dual, float(rho), np.array(residuals))


def _update_field(
    quadratic: Quadratic, frames: Frames, rho: float, right: Floats, last: Floats, progress: Progress
) -> Floats:
    solve = quadratic.solver(rho)
    if frames.tight:
        return solve(right)
    return conjugate_gradients(lambda z: quadratic.apply(z) + rho * frames.gram(z), right, solve, last, progress, 1e-7)


def _shrink(coefficients: Floats, thresholds: Floats, rho: float, sparse: Floats, dual: Floats, target: Floats) -> None:
    """Update d and u in place by over-relaxed complex shrinkage, and set `target` to d - u."""
    for start in range(0, len(sparse), _CHUNK):
        part = slice(start, start + _CHUNK)
        total = _RELAXATION * coefficients[part] + (1 - _RELAXATION) * sparse[part] + dual[part]
        size = np.sqrt(total.real**2 + total.imag**2 + 1e-300)
        np.multiply(total, np.minimum(thresholds[part] / rho / size, 1), out=dual[part])
        np.subtract(total, dual[part], out=sparse[part])
        np.subtract(sparse[part], dual[part], out=target[part])

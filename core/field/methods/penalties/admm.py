"""Scaled ADMM for   min  z' A z / 2 - b' z + sum_k t_k |C (z + base)|_k,   A being the quadratic block.

z <- (A + rho C* C)^-1 (b + rho C* (d - u) - rho C* C base)
d <- shrink(C (z + base) + u, t / rho)
u <- u + C (z + base) - d

z is the correction at every node, and d and u have an entry for each curvelet coefficient (Boyd et al. 2011,
section 3.1).
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ....support.arrays import Floats
from ....support.progress import SILENT, Progress
from .curvelet import TIGHT, CurveletFrame
from .quadratic import Quadratic, conjugate_gradients, joined

TOLERANCE = 1e-2
_CHECK_EVERY = 12  # the dual residual costs a transform
_IMBALANCE, _RHO_STEP = 3.0, 2.0
_RELAXATION = 1.6
_CHUNK = 8192  # coefficients updated at a time, so that they stay in the cache


@dataclass(frozen=True, eq=False)
class Iterate:
    """`residuals` has a row for each check: the iteration, then the primal and dual residuals over their tolerances."""

    field: Floats
    sparse: Floats  # d
    dual: Floats  # u
    stiffness: float  # rho over its natural value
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
        return joined([frame.synthesise(part) for frame, part in parts])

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
    start: Iterate | None = None,
    progress: Progress = SILENT,
) -> Iterate:
    """Iterate until both residuals are within `tolerance` of their scales, keeping them in balance through rho."""
    coefficients = frames.analyse(base)
    sizes = np.abs(coefficients) * (thresholds > 0)
    size = float(np.linalg.norm(sizes)) + 1e-12
    # rho goes with the threshold on a typical coefficient, in steps, so that the solves can be reused.
    natural = float(thresholds @ sizes) / size**2 + 1e-12
    rho = float(_RHO_STEP ** np.round(np.log(natural * (start.stiffness if start else 1.5)) / np.log(_RHO_STEP)))
    sparse, dual = (start.sparse, start.dual) if start else (coefficients, np.zeros_like(coefficients))
    split = _Split(sparse, dual, thresholds / rho)
    gram_base, field, residuals = frames.gram(base), np.zeros_like(base), []
    for iteration in range(1, max_iterations + 1):
        progress(iteration / max_iterations)
        right = frames.synthesise(split.target) - gram_base
        right *= rho
        right += load
        field = _update_field(quadratic, frames, rho, right, field, progress)
        frames.analyse(field + base, coefficients)
        if iteration % _CHECK_EVERY and iteration < max_iterations:
            split.shrink(coefficients)
            continue
        before = split.sparse()
        split.shrink(coefficients)
        sparse = split.sparse()
        dual = split.total - sparse
        primal = _norm(coefficients - sparse) / (tolerance * size)
        moved = _norm(frames.synthesise(sparse - before)) / (tolerance * (_norm(dual) + 1e-6 * size))
        residuals.append((iteration, primal, moved))
        if max(primal, moved) <= 1:
            break
        if max(primal, moved) > _IMBALANCE * min(primal, moved):
            imbalance = np.log((primal + 1e-300) / (moved + 1e-300)) / np.log(_RHO_STEP)
            change = float(_RHO_STEP ** np.clip(np.round(imbalance / 2), -2, 2))
            rho, dual = rho * change, dual / change
            split = _Split(sparse, dual, thresholds / rho)
    return Iterate(field, sparse, dual, rho / natural, np.array(residuals))


def _norm(vector: Floats) -> float:
    return float(np.linalg.norm(vector.view(float)))


def _update_field(
    quadratic: Quadratic, frames: Frames, rho: float, right: Floats, last: Floats, progress: Progress
) -> Floats:
    solve = quadratic.solver(rho)
    if frames.tight:
        return solve(right)
    return conjugate_gradients(lambda z: quadratic.apply(z) + rho * frames.gram(z), right, solve, last, progress, 1e-7)


class _Split:
    """d and u, held as their sum and the share of it that is d: shrinkage keeps the two parallel."""

    def __init__(self, sparse: Floats, dual: Floats, limits: Floats) -> None:
        self.total, self.target, self._limits = sparse + dual, sparse - dual, limits
        self._share = np.abs(sparse) / (np.abs(self.total) + 1e-300)

    def sparse(self) -> Floats:
        return self._share * self.total

    def shrink(self, coefficients: Floats) -> None:
        """Update d and u by over-relaxed complex shrinkage, and set `target` to d - u."""
        for start in range(0, len(coefficients), _CHUNK):
            part = slice(start, start + _CHUNK)
            total, share = self.total[part], self._share[part]
            total *= 1 - _RELAXATION * share
            total += (_RELAXATION * coefficients[part].view(float)).view(complex)
            squares = np.square(total.view(float))
            np.maximum(1 - self._limits[part] / np.sqrt(squares[::2] + squares[1::2] + 1e-300), 0, out=share)
            np.multiply(total, 2 * share - 1, out=self.target[part])

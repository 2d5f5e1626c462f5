"""The quadratic block: solves with Q + rho I + H' W H, over the grids of one or more planes."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from inspect import signature
from typing import Any, Callable

import numpy as np
from scipy import fft, linalg, sparse
from scipy.sparse.linalg import LinearOperator, cg

from ....geometry.grid import Grid
from ....support.arrays import Floats, dot
from ....support.linear import times
from ....support.progress import SILENT, Progress
from ... import sizes
from ...data.locations import Locations
from ...kernels.lattice import GridOperator, gmrf_spectrum

_RELATIVE_TOLERANCE = "rtol" if "rtol" in signature(cg).parameters else "tol"  # renamed in scipy 1.12
Operator = Callable[[Floats], Floats]


def joined(images: list[Floats]) -> Floats:
    return images[0].ravel() if len(images) == 1 else np.concatenate([image.ravel() for image in images])


def from_modes(modes: list[Floats]) -> Floats:
    """The flat field with these DCT modes, which are overwritten."""
    return joined([fft.idctn(each, norm="ortho", overwrite_x=True) for each in modes])


class Lattices:
    """The GMRF on several grids, each with some of the points. A field on all of them is one flat vector."""

    def __init__(self, grids: Sequence[Grid], correlation_range: float, variance: float, points: Locations) -> None:
        self.grids, self.points = grids, points
        self.precisions = [1 / gmrf_spectrum(grid, correlation_range, variance) for grid in grids]
        self.starts = np.cumsum([0] + [grid.size for grid in grids])
        self.sampling = self.sampling_at(points)
        self._among: dict[float, Floats] = {}

    def sampling_at(self, locations: Locations) -> sparse.csr_matrix:
        nodes, weights = np.zeros((len(locations), 4), int), np.zeros((len(locations), 4))
        for domain, (index, here) in locations.by_domain.items():
            corners, weights[index] = self.grids[domain].corners(here.uv)
            nodes[index] = corners + self.starts[domain]
        return sparse.csr_matrix(
            (weights.ravel(), nodes.ravel(), 4 * np.arange(len(locations) + 1)), (len(locations), self.starts[-1])
        )

    def images(self, field: Floats) -> list[Floats]:
        """Views of a flat field, one for each grid."""
        return [field[start : start + grid.size].reshape(grid.shape) for start, grid in zip(self.starts, self.grids)]

    def filter(self, field: Floats, spectra: Sequence[Floats]) -> Floats:
        """Apply the operator with these eigenvalues in the DCT basis."""
        return from_modes([modes * spectrum for modes, spectrum in zip(self.to_modes(field), spectra)])

    def to_modes(self, field: Floats) -> list[Floats]:
        return [fft.dctn(image, norm="ortho") for image in self.images(field)]

    @cached_property
    def _cosines(self) -> dict[int, tuple[Any, Floats, Floats]] | None:
        """Each plane's points, and the modes there along u and v. For few points they beat a transform."""
        if len(self.points) > sizes.FEW_POINTS * len(self.grids):
            return None
        found = {}
        for domain, (index, here) in self.points.by_domain.items():
            corner, part = self.grids[domain].locate(here.uv)
            along = []
            for axis, side in enumerate(self.grids[domain].shape[::-1]):
                nodes = np.arange(side) - corner[:, axis, None] - part[:, axis, None]
                along.append(fft.dct(np.maximum(1 - np.abs(nodes), 0), norm="ortho"))
            found[domain] = index, along[0], along[1]
        return found

    def read(self, modes: list[Floats]) -> Floats:
        """H z, for z given by its modes."""
        if self._cosines is None:
            return self.sampling @ from_modes([each.copy() for each in modes])
        values = np.empty(len(self.points))
        for domain, (index, along_u, along_v) in self._cosines.items():
            values[index] = dot(times(along_v, modes[domain]), along_u)
        return values

    def spread(self, values: Floats) -> list[Floats]:
        """The modes of H' values."""
        if self._cosines is None:
            return self.to_modes(self.sampling.T @ values)
        return [times(v.T * values[index], u) for index, u, v in self._cosines.values()]

    def among_points(self, rho: float) -> Floats:
        """H (Q + rho I)^-1 H'."""
        if rho not in self._among:
            matrix = np.zeros((len(self.points), len(self.points)))
            for domain, (index, here) in self.points.by_domain.items():
                position = np.arange(len(self.points))[index]
                operator = GridOperator(self.grids[domain], 1 / (self.precisions[domain] + rho))
                matrix[np.ix_(position, position)] = operator.between(here.uv, here.uv)
            self._among[rho] = matrix
        return self._among[rho]


class Quadratic:
    """`weights` is W: a sparse, positive semi-definite matrix on the points."""

    def __init__(self, lattices: Lattices, weights: sparse.spmatrix, progress: Progress = SILENT) -> None:
        self.lattices, self.weights, self.progress = lattices, sparse.csr_matrix(weights), progress
        self._spread = lattices.sampling.T
        self._solvers: dict[float, Operator] = {}

    def apply(self, field: Floats) -> Floats:
        """(Q + H' W H) z."""
        return self.lattices.filter(field, self.lattices.precisions) + self._through_points(field)

    def _through_points(self, field: Floats) -> Floats:
        return self._spread @ (self.weights @ (self.lattices.sampling @ field))

    def solver(self, rho: float) -> Operator:
        """The inverse of Q + rho I + H' W H."""
        if rho not in self._solvers:
            few = len(self.lattices.points) <= sizes.WOODBURY_POINTS
            self._solvers[rho] = self._woodbury(rho) if few else self._iterative(rho)
        return self._solvers[rho]

    def _woodbury(self, rho: float) -> Operator:
        lattices = self.lattices
        spectra = [1 / (precision + rho) for precision in lattices.precisions]
        factors = linalg.lu_factor(np.eye(len(lattices.points)) + self.weights @ lattices.among_points(rho))

        def solve(load: Floats) -> Floats:
            free = lattices.to_modes(load)
            for modes, spectrum in zip(free, spectra):
                modes *= spectrum
            pull = linalg.lu_solve(factors, self.weights @ lattices.read(free), check_finite=False)
            for modes, spectrum, pulled in zip(free, spectra, lattices.spread(pull)):
                modes -= np.multiply(pulled, spectrum, out=pulled)
            return from_modes(free)

        return solve

    def _iterative(self, rho: float) -> Operator:
        lattices = self.lattices
        typical = self._through_points(np.ones(lattices.starts[-1])).mean()
        spectra = [1 / (precision + rho + typical) for precision in lattices.precisions]
        last = np.zeros(lattices.starts[-1])

        def solve(load: Floats) -> Floats:
            nonlocal last
            last = conjugate_gradients(
                lambda z: self.apply(z) + rho * z,
                load,
                lambda z: lattices.filter(z, spectra),
                last,
                self.progress,
                1e-5,
            )
            return last

        return solve


def conjugate_gradients(
    apply: Operator, load: Floats, precondition: Operator, start: Floats, progress: Progress, tolerance: float
) -> Floats:
    """Preconditioned CG, until the residual is `tolerance` of the load."""
    if not load.any():
        return np.zeros_like(load)
    matrix, preconditioner = (LinearOperator((len(load),) * 2, each, dtype=float) for each in (apply, precondition))
    limits = {_RELATIVE_TOLERANCE: tolerance, "atol": 0.0, "maxiter": len(load)}
    return cg(matrix, load, start, M=preconditioner, callback=lambda _: progress(), **limits)[0]

"""The paper's objective, for a field f on a grid:

    (H f - y)' W (H f - y) / 2  +  alpha f' Q f / 2  +  lambda |w C f|_1  +  gamma (P f)' Q_G (P f) / 2.

H reads the grid at the samples and P along the traces. W is the inverse of the GMRF's noise, Q its precision, Q_G that
of the trace graph, and C the curvelet transform, with the weights w. Scaling alpha and lambda together is the same as
changing the noise. Linked planes are solved as one, and tied along their intersections.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
from scipy import ndimage, sparse

from ...geometry.grid import Grid
from ...geometry.trace_graph import TraceGraph
from ...support.arrays import Floats, Ints
from ...support.progress import SILENT, Progress
from .. import sizes
from ..data.locations import Locations
from ..kernels.coupling import tie_points
from ..solvers.posterior import Posterior
from .admm import TOLERANCE, Iterate, Term, admm, shrink
from .curvelet import CurveletFrame, Frames, curvelet_frame, side_multiple
from .grids import scale_counts
from .quadratic import Lattices, Misfit

_TIE_VARIANCE = 1e-4  # of the values'; tighter ties only worsen the conditioning
_USUAL_SPARSITY = 1.5  # lambda, on a grid of about 100; the weights of the finest scales grow with the grid
_PILOT_ITERATIONS, _PILOT_REACH = 10, 2.0  # the second is in coefficients
_PILOT_POWER, _PILOT_FLOOR = 0.2, 0.1  # a stronger adaptation would follow the pilot's mistakes
_LEAST_SAMPLED = 0.05  # samples for each node
NOBODY = np.zeros(0, int)


@dataclass(frozen=True)
class Penalty:
    """lambda, gamma and alpha, for standardised values. They are scaled to mean the same on any grid."""

    sparsity: float = 0.0
    graph_weight: float = 0.0
    gmrf_weight: float = 1.0
    along_traces: bool = True  # whether curvelets that lie along a trace cost less


class Objective:
    """What all folds and penalties share on one set of grids.

    Fields are flat vectors on the padded `grids`. They and the `values` are standardised, less the GMRF's `level`.

    Args:
        wedges: The number of directions at the coarsest scale. None leaves the curvelets out.
        graph: Whether to prepare the graph term.
        adaptive: Suit the scales and the weights w to the samples. A lambda that the user gave must mean the same for
            any survey, so its objective is not adaptive.
        rim: The cells of padding. None pads the grids as the GMRF's own are.
    """

    def __init__(
        self,
        gmrf: Posterior,
        grids: Sequence[Grid],
        wedges: int | None,
        graph: bool,
        adaptive: bool = False,
        rim: int | None = None,
    ) -> None:
        self.problem, self.noise, (kernel,) = gmrf.problem, gmrf.noise, gmrf.model.kernels
        problem, self._range, self.level = gmrf.problem, kernel["range"], gmrf.level
        self.adaptive = adaptive
        self.values = gmrf.equivalent.values - self.level
        self._scales = scale_counts(problem, grids, adaptive)
        self.usual_sparsity = _USUAL_SPARSITY * 2.0 ** min(self._scales[0] + 1 - self._scales[1], 0)
        multiple = side_multiple(self._scales[0], wedges) if wedges else 1
        self.grids = [grid.padded(multiple, rim) for grid in grids]
        ties, self._tie_weights = self._ties()
        nodes, self._graph_precision = self._graph() if graph else (problem.samples[:0], sparse.csr_matrix((0, 0)))
        points = Locations.joined([problem.samples, *ties, nodes])
        self.lattices = Lattices(self.grids, self._range, kernel["variance"], points)
        # A split spreads each sample's pull slowly, and so needs many of them among the nodes.
        sparse_among_nodes = len(self.values) < _LEAST_SAMPLED * self.lattices.starts[-1]
        self.is_exact = (
            sparse_among_nodes and len(self.values) <= sizes.WOODBURY_SAMPLES and len(points) <= sizes.WOODBURY_POINTS
        )
        self._misfits: dict[tuple[float, bytes], Misfit] = {}
        if wedges:
            self.frames = Frames([curvelet_frame(grid.shape, self._scales[0], wedges) for grid in self.grids])
            self._weights = np.hstack([self._weights_on(*each) for each in enumerate(self.frames.frames)])

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_misfits": {}}  # a sparse factorisation cannot be sent to another process

    def weights(self, penalty: Penalty) -> Floats:
        """w, which is what each coefficient costs."""
        return self._weights[int(penalty.along_traces)]

    def _weights_on(self, domain: int, frame: CurveletFrame) -> Floats:
        """A row of weights that double at each finer scale; and one that is also small along the traces."""
        problem, grid, (count, whole) = self.problem, self.grids[domain], self._scales
        # A feature's coefficients grow as cells shrink. The low-pass band holds the trend, and goes free.
        by_scale = grid.cell / self._range * 2.0 ** (np.arange(count) + whole - count - 1) * (np.arange(count) > 0)
        weights = by_scale.astype(np.float32)[frame.scale]
        if domain not in problem.trace_domain:
            return np.array([weights, weights])
        stations = problem.lines.stations(grid.cell / 2)
        stations = stations[problem.trace_domain[problem.lines.line_at(stations)] == domain]
        uv = problem.domains[domain].plane.to_chart(problem.lines.point_at(stations))
        drawn = grid.sampling(uv).T @ np.ones(len(uv))
        power = np.abs(frame.analyse(drawn.reshape(grid.shape))) ** 2
        usual = np.bincount(frame.scale, power) / np.bincount(frame.scale)
        return 3 * np.array([weights, weights / (1 + (4 * power / usual[frame.scale]) ** 2)], np.float32)

    def _ties(self) -> tuple[list[Locations], sparse.spmatrix]:
        lines = list(zip(self.problem.links, tie_points(self.problem, self._range)))
        locations = [self.problem.projected(link.a, line) for link, line in lines]
        locations += [self.problem.projected(link.b, line) for link, line in lines]
        same = sparse.identity(sum(len(line) for _, line in lines)) / _TIE_VARIANCE
        return locations, sparse.bmat([[same, -same], [-same, same]])

    def _graph(self) -> tuple[Locations, sparse.spmatrix]:
        """The graph's nodes, and Q_G times the typical trace length so that gamma has no unit."""
        problem = self.problem
        spacing = max(2 * min(grid.cell for grid in self.grids), problem.lines.lengths.sum() / 20_000)
        graph = TraceGraph.build(problem.lines, problem.junctions, spacing)
        chainage = graph.node_chainage
        domains, xyz = problem.trace_domain[problem.lines.line_at(chainage)], problem.lines.point_at(chainage)
        uv = np.empty((len(xyz), 2))
        for domain in np.unique(domains):
            uv[domains == domain] = problem.domains[domain].plane.to_chart(xyz[domains == domain])
        reach = 4 * problem.lines.typical_length  # long, so that the term smooths along traces without flattening them
        return Locations(domains, uv, xyz), problem.lines.typical_length * graph.precision(1 / reach)

    def solve(
        self,
        penalty: Penalty,
        max_iterations: int,
        tolerance: float = TOLERANCE,
        held: Ints = NOBODY,
        start: Iterate | None = None,
        values: Floats | None = None,
        progress: Progress = SILENT,
    ) -> Iterate:
        """Minimise the objective without the samples `held`; for other `values` at the samples, if any are given.

        With few points, ADMM's first step fits them exactly. With many, their misfit is split off as well, and the
        first step is a filter in the cosine basis. An iteration then costs little more than its two transforms.
        """
        lattices, alpha, misfit = self.lattices, penalty.gmrf_weight, self._misfit(penalty.graph_weight, held)
        targets = np.zeros(len(lattices.points))
        targets[: len(self.values)] = self.values if values is None else values
        guess = self._moving_average(targets[: len(self.values)], held)
        precision = (alpha * lattices.precision).astype(float if self.is_exact else np.float32)

        def minimise(pull: Floats, rho: float) -> Floats:
            field = lattices.filter(pull, 1 / (precision + rho))
            return misfit.conditioned(targets, field, alpha, rho) if self.is_exact else field

        def terms(field: Floats) -> list[Term]:
            found = [self._sparsity_term(penalty, guess, field)] if penalty.sparsity else []
            if self.is_exact:
                return found
            rho, size = alpha * self._stiffness + sum(each.rho for each in found), float(np.linalg.norm(guess)) + 1e-6
            return [*found, Term(np.asarray, np.asarray, partial(misfit.proximal, targets), size, rho)]

        if start is None and self.adaptive and alpha < 1:
            start = admm(minimise, terms(guess), guess, _PILOT_ITERATIONS, tolerance, progress.part(0, 0))
        return admm(
            minimise, terms(start.field if start else guess), start or guess, max_iterations, tolerance, progress
        )

    @cached_property
    def _stiffness(self) -> float:
        """The GMRF's precision for waves of about the samples' spacing."""
        return float(np.quantile(self.lattices.precision, min(len(self.values) / len(self.lattices.precision), 1) / 2))

    def _sparsity_term(self, penalty: Penalty, guess: Floats, pilot: Floats) -> Term:
        """Where Q is weak, the curvelets that a `pilot` estimate uses cost less, as in the adaptive lasso."""
        thresholds = penalty.sparsity * self.weights(penalty)
        if self.adaptive and penalty.gmrf_weight < 1:
            energy = self.frames.local_energy(pilot, _PILOT_REACH)
            thresholds = (
                thresholds * (energy / (np.mean(energy[thresholds > 0]) + 1e-12) + _PILOT_FLOOR) ** -_PILOT_POWER
            )
        sizes = np.abs(self.frames.analyse(guess)) * (thresholds > 0)
        size = float(np.linalg.norm(sizes)) + 1e-6
        rho = 2 * float(thresholds @ sizes) / size**2 + 1e-12  # with the threshold on a typical coefficient

        def proximal(coefficients: Floats, rho: float) -> Floats:
            return shrink(coefficients, thresholds / rho)

        return Term(self.frames.analyse, self.frames.synthesise, proximal, size, rho)

    def _misfit(self, graph_weight: float, held: Ints) -> Misfit:
        """The samples, the ties and the graph's nodes are all points, each with its block of W."""
        key = graph_weight, held.tobytes()
        misfit = self._misfits.get(key)
        if misfit is None:
            precision = 1 / self.noise
            precision[held] = 0
            blocks = [sparse.diags(precision), self._tie_weights, graph_weight * self._graph_precision]
            misfit = Misfit(self.lattices, sparse.block_diag(blocks))
            self._misfits = {key: misfit}
        return misfit

    def _moving_average(self, values: Floats, held: Ints) -> Floats:
        """A field to start from."""
        used = np.ones(len(values))
        used[held] = 0
        total, weight = (self.lattices.images(self.spread(each)) for each in (used * values, used))
        averages = []
        for sums in zip(total, weight):
            reach = np.sqrt(sums[1].size / max(sums[1].sum(), 1)) / 3
            above, below = (ndimage.gaussian_filter(each, reach) for each in sums)
            averages.append((above / (below + 0.01 * below.mean() + 1e-30)).ravel())
        return np.concatenate(averages).astype(np.float32)

    def describe(self, penalty: Penalty, solution: Iterate) -> dict[str, float]:
        """The figures of a curvelet solution, for a report."""
        if not penalty.sparsity:
            return {}
        return {
            "sparsity (lambda)": penalty.sparsity,
            "weight of the GMRF (alpha)": penalty.gmrf_weight,
            "ADMM iterations": solution.residuals[-1, 0],
            "weighted l1 norm": float(self.weights(penalty) @ np.abs(solution.splits[0].copy)),
        }

    def read(self, field: Floats, places: Locations, order: int = 1) -> Floats:
        """A field at any places, by a spline of this order."""
        found, images = np.empty(len(places)), self.lattices.images(field)
        for domain, (index, here) in places.by_domain.items():
            found[index] = self.grids[domain].read(images[domain], here.uv, order)
        return found

    def spread(self, values: Floats) -> Floats:
        """H' times values at the samples."""
        return self.lattices.sampling.T @ np.pad(values, (0, len(self.lattices.points) - len(values)))

    def at_samples(self, field: Floats) -> Floats:
        return (self.lattices.sampling @ field)[: len(self.values)]

"""The paper's full objective, written for the correction z to the GMRF's estimate z0 (less its mean):

    z' (Q + H' W H) z / 2  +  gamma / 2 * (P (z0 + z))' Q_G (P (z0 + z))  +  lambda * |C (z0 + z)|_1

The Gaussian terms are quadratic about their own minimum z0, so on one plane this is the paper's objective
up to a constant. Linked planes are solved as one, their corrections tied along the intersections.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ....geometry.trace_graph import TraceGraph
from ....support.arrays import Floats, Ints
from ....support.progress import SILENT, Progress
from ...data.locations import Locations
from ...inference.fit import Fit
from ...kernels.coupling import tie_points
from ...solvers.blend import Blend
from .admm import TOLERANCE, Frames, Iterate, admm
from .curvelet import CurveletFrame, curvelet_frame, scale_count, side_multiple
from .quadratic import Lattices, Quadratic

_TIE_VARIANCE = 1e-4  # of the values'; tighter ties only worsen the conditioning


@dataclass(frozen=True)
class Penalty:
    """lambda and gamma, for standardised values. Both are scaled to mean the same on any grid."""

    sparsity: float = 0.0
    graph_weight: float = 0.0


class Objective:
    """What all folds and penalties share on one size of grid. `wedges` of None leaves the curvelets out."""

    def __init__(self, gmrf: Fit, grid_size: int, wedges: int | None, graph: bool) -> None:
        self.problem = problem = gmrf.problem
        self.noise, (kernel,) = gmrf.blend.lead.noise, gmrf.blend.lead.model.kernels
        self._range, self._variance = kernel["range"], kernel["variance"]
        scales = scale_count(grid_size)
        multiple = side_multiple(scales, wedges) if wedges else 1
        self.grids = [
            domain.with_grid_size(min(domain.grid_size, grid_size)).grid.padded(multiple) for domain in problem.domains
        ]
        ties, self._tie_weights = self._ties()
        nodes, self._graph_precision = self._graph() if graph else (problem.samples[:0], sparse.csr_matrix((0, 0)))
        self.lattices = Lattices(
            self.grids, self._range, self._variance, Locations.joined([problem.samples, *ties, nodes])
        )
        self._to_nodes = self.lattices.sampling_at(nodes)
        self._quadratic: tuple[tuple, Quadratic] | None = None
        if wedges:
            self.frames = Frames([curvelet_frame(grid.shape, scales, wedges) for grid in self.grids])
            self.band_weights = np.concatenate([self._band_weights(*each) for each in enumerate(self.frames.frames)])

    def _band_weights(self, domain: int, frame: CurveletFrame) -> Floats:
        """What each coefficient costs: more at finer scales, and little where it lies along a trace."""
        problem, grid = self.problem, self.grids[domain]
        # A feature's coefficients grow as cells shrink. The low-pass band holds the trend, and goes free.
        weights = grid.cell / self._range * 2.0 ** (frame.scale - 1) * (frame.scale > 0)
        if domain not in problem.trace_domain:
            return weights
        stations = problem.lines.stations(grid.cell / 2)
        stations = stations[problem.trace_domain[problem.lines.line_at(stations)] == domain]
        uv = problem.domains[domain].plane.to_chart(problem.lines.point_at(stations))
        drawn = grid.sampling(uv).T @ np.ones(len(uv))
        power = np.abs(frame.analyse(drawn.reshape(grid.shape))) ** 2
        usual = np.bincount(frame.scale, power) / np.bincount(frame.scale)
        return weights * 3 / (1 + (4 * power / usual[frame.scale]) ** 2)

    def _ties(self) -> tuple[list[Locations], sparse.spmatrix]:
        lines = list(zip(self.problem.links, tie_points(self.problem, self._range)))
        locations = [self.problem.projected(link.a, line) for link, line in lines]
        locations += [self.problem.projected(link.b, line) for link, line in lines]
        same = sparse.identity(sum(len(line) for _, line in lines)) / _TIE_VARIANCE
        return locations, sparse.bmat([[same, -same], [-same, same]])

    def _graph(self) -> tuple[Locations, sparse.spmatrix]:
        """The graph's nodes, and Q_G with alpha 1, times the typical trace length so that gamma has no unit."""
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

    def base(self, gmrf: Blend, progress: Progress = SILENT) -> Floats:
        """z0 on these grids."""
        problem = gmrf.lead.problem
        nodes = Locations.joined([problem.locations(domain, grid.nodes()) for domain, grid in enumerate(self.grids)])
        return gmrf.predict(nodes, progress)[0] - gmrf.lead.level

    def solve(
        self,
        base: Floats,
        penalty: Penalty,
        max_iterations: int,
        held: Ints | None = None,
        start: Iterate | None = None,
        tolerance: float = TOLERANCE,
        progress: Progress = SILENT,
    ) -> tuple[Floats, Iterate | None]:
        """The correction without the samples `held`, and ADMM's state where it was needed."""
        key = (penalty.graph_weight, None if held is None else held[0])
        if self._quadratic is None or self._quadratic[0] != key:
            precision = 1 / self.noise
            precision[[] if held is None else held] = 0
            blocks = [sparse.diags(precision), self._tie_weights, penalty.graph_weight * self._graph_precision]
            self._quadratic = key, Quadratic(self.lattices, sparse.block_diag(blocks), progress)
        quadratic = self._quadratic[1]
        load = -penalty.graph_weight * (self._to_nodes.T @ (self._graph_precision @ (self._to_nodes @ base)))
        if not penalty.sparsity:
            return (quadratic.solver(0.0)(load) if penalty.graph_weight else np.zeros_like(base)), None
        thresholds = penalty.sparsity * self.band_weights
        solution = admm(quadratic, self.frames, load, base, thresholds, max_iterations, tolerance, start, progress)
        return solution.field, solution

    def at_samples(self, field: Floats) -> Floats:
        return (self.lattices.sampling @ field)[: len(self.problem.samples)]

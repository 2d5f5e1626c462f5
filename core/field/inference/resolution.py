"""How fine a grid must be to hold what the samples show."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.spatial import cKDTree

from ...geometry.grid import Grid
from ...support.arrays import Floats, evenly
from ...support.errors import MAX_NODES, listing
from ...support.progress import Progress
from ..data.domain import Domain
from ..solvers.blend import Blend

# What reading the estimate from a grid may add to its error, as a share of its sd. These add 1 %, 4 % and 12 %.
_NEGLIGIBLE, _NOTICEABLE, _HARMFUL = 0.15, 0.3, 0.5
_MOST_NODES = 512**2  # on a plane, so that a run at the defaults stays within seconds
_LEAST_SD = 0.03  # of the plane's spread of values: an error below this is not seen on a map
_REFINEMENT = 1.5
_PROBES = 100


def choose_grids(blend: Blend, refine: bool, progress: Progress) -> tuple[Sequence[Domain], tuple[str, ...]]:
    """The domains, with finer grids where they are needed and allowed; and a warning of any that stay too coarse."""
    problem = blend.lead.problem
    domains, coarse = list(problem.domains), []
    most_nodes = min(_MOST_NODES, MAX_NODES / 4 / problem.mapped)
    for position, step in progress.each(range(problem.mapped)):
        domain = domains[position]
        loss = _grid_loss(blend, position, domain.grid, step)
        if refine and loss > _NOTICEABLE:
            finest = int(domain.grid_size * np.sqrt(most_nodes / domain.grid.size))
            while loss > _NEGLIGIBLE and domain.grid_size < finest:
                domain = domains[position] = domain.with_grid_size(min(int(_REFINEMENT * domain.grid_size), finest))
                loss = _grid_loss(blend, position, domain.grid, step)
        if loss > _HARMFUL:
            coarse.append(f"{domain.plane.label} ({domain.grid.cell:.3g} m)")
    warning = (
        f"The cells are too coarse for what the samples show on plane {listing(coarse)}, so the map there is less "
        "exact than its sd and the cross-validation say. Set a smaller CELL_SIZE."
    )
    chosen = problem.domains if domains == list(problem.domains) else domains
    return chosen, (warning,) if coarse else ()


def _grid_loss(blend: Blend, domain: int, grid: Grid, progress: Progress) -> float:
    """The rms error of reading the estimate from `grid`, over the estimate's own sd, in among the samples."""
    problem = blend.lead.problem
    index, here = problem.samples.by_domain[domain]
    probes = _between_neighbours(here.uv)
    nodes, weights = grid.corners(probes)
    rows, columns = np.divmod(nodes.ravel(), grid.shape[1])
    corners = np.column_stack([grid.u[columns], grid.v[rows]])
    estimate, variance = blend.predict(problem.locations(domain, np.vstack([probes, corners])), progress)
    read = (estimate[len(probes) :].reshape(-1, 4) * weights).sum(axis=1)
    allowed = variance[: len(probes)].mean() + _LEAST_SD**2 * problem.values[index].var()
    return float(np.sqrt(np.mean((read - estimate[: len(probes)]) ** 2) / max(allowed, 1e-12)))


def _between_neighbours(uv: Floats) -> Floats:
    """Points a third of the way from some samples to their second neighbours, whatever the samples' order."""
    places = np.unique(uv, axis=0)
    chosen = places[evenly(len(places), _PROBES)]
    neighbour = cKDTree(places).query(chosen, [min(3, len(places))])[1][:, 0]
    return chosen + (places[neighbour] - chosen) / 3

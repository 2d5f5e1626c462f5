"""A second pass whose anisotropy follows the contours of the first estimate."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from ...geometry.grid import Grid
from ...support.arrays import Floats
from ...support.progress import Progress
from .. import sizes
from ..inference.fit import Fit
from ..inference.shares import IF_IT_WINS
from ..inference.stacking import stack
from ..kernels.background import MaternField
from ..kernels.steering import Steering, along_contours
from ..model import priors
from ..model.likelihoods import Assay
from ..model.model import Model
from ..settings import FieldSettings
from ..solvers.blend import Blend
from ..solvers.posterior import Posterior

_FEWEST_SAMPLES = 30  # on a plane, for contours to mean something
_SMOOTHING = 1.5  # sample spacings


def steer_by_estimate(first: Fit, settings: FieldSettings, progress: Progress) -> Fit:
    """Blend the second pass into the first, as far as held-out samples reward it."""
    problem = first.problem
    domains = np.flatnonzero(np.bincount(problem.samples.domain) >= _FEWEST_SAMPLES).tolist()
    if not domains or problem.row_share > 0.5:  # contours across a drive are drawn by the drive, not by the values
        return first

    def steered(pilot: Posterior, step: Progress) -> Model:
        steering = Steering({domain: _contours(pilot, domain, step) for domain in domains})
        kernel = MaternField.of(problem, settings.range).steered_by(steering, priors.ALONG_CONTOURS)
        meaning = "the values form bands whose direction varies"
        likelihood = Assay.of(problem.observations, settings.robust)
        return Model("Anisotropy along a first estimate", (kernel,), likelihood, meaning=meaning).starting_from(
            pilot.model
        )

    return stack(first, steered(first.blend.lead, progress.part(0, 0.1)), steered, IF_IT_WINS, progress.part(0.1, 1))


def _contours(pilot: Posterior, domain: int, progress: Progress) -> tuple[Grid, Floats]:
    problem = pilot.problem
    on_plane = problem.samples.domain == domain
    spacing = problem.extent / np.sqrt(max(on_plane.sum(), 1))
    outline, size = problem.domains[domain].outline, problem.domains[domain].plane.size
    grid = Grid.around(outline, int(np.clip(2 * size / spacing, 32, 600)))
    progress()
    if pilot.is_dense:
        estimate = pilot.dense.estimate(problem.locations(domain, grid.nodes())).reshape(grid.shape)
    elif len(problem.samples) <= sizes.DENSE_SAMPLES:
        estimate = Blend.alone(pilot).predict(problem.locations(domain, grid.nodes()), progress)[0].reshape(grid.shape)
    else:  # dense samples show the contours by a moving average, at a fraction of the cost
        trust = 1 - pilot.equivalent.outlier[on_plane]
        spread = grid.sampling(problem.samples.uv[on_plane]).T
        total, weight = (
            ndimage.gaussian_filter((spread @ column).reshape(grid.shape), 0.7 * spacing / grid.cell, truncate=6)
            for column in (trust * problem.values[on_plane], trust)
        )
        estimate = total / (weight + 1e-9)
    return grid, along_contours(estimate, _SMOOTHING * spacing / grid.cell)

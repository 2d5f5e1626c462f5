"""The errors of a curvelet estimate, by a parametric bootstrap.

The l1 penalty has no Gaussian posterior. But the estimate shows how much of each scale and direction there is at each
place, and so suggests a Gaussian prior with the covariance C* diag(v) C. A field is drawn from that, sampled as the
real one was, and estimated in the same way. Its error is then a draw of the real error.

Such fields are less orderly than real ones, and lack what the samples missed. So among the samples, one factor brings
the errors to the size that cross-validation finds. Far from them, the errors are the field's own variation.
"""

from __future__ import annotations

import numpy as np
from scipy import ndimage
from scipy.spatial import cKDTree

from ...support.arrays import Floats, Ints
from ...support.progress import Progress
from ..inference.validation import Z90
from .objective import NOBODY, Penalty
from .search import Folds

_DRAWS = 6  # for the variance, which is also averaged over neighbouring nodes
_SMOOTHING = 2.5  # cells, for that average
_COVER = 4.0  # cells: the reach within which samples show what a place is like
_FARTHEST = 12  # half cells from a sample, beyond which the error no longer depends on that distance alone


class Bootstrap:
    """The errors of the estimate `field`, which `folds.objective` gave with the `penalty`.

    Attributes:
        nugget: The variance of the values about the field, beyond any errors that the user gave.
        variance: That of the estimate's error at each node.
    """

    def __init__(self, folds: Folds, penalty: Penalty, field: Floats, progress: Progress) -> None:
        self.folds, self.penalty, objective, rng = folds, penalty, folds.objective, np.random.default_rng(0)
        held, given = np.concatenate(folds.small), objective.problem.observations.error_variance
        given = np.zeros(len(objective.values)) if given is None else given
        predicted = folds.predicted([penalty] * len(folds.small), folds.small, progress.part(0, 0.1))
        missed, residuals = ((each - objective.values)[held] for each in (predicted, objective.at_samples(field)))
        # A residual is (1 - leverage) times the held-out error, and so is the noise's share of that error's variance.
        self.nugget = float(np.clip(np.mean(missed * residuals - given[held]), 0, 0.95 * np.mean(missed**2)))
        cover = self._cover()
        self._noise, self._spread = given + self.nugget, np.sqrt(self._variances(field, cover, rng))

        squares = sum(self._error(rng, NOBODY, step) ** 2 for _, step in progress.part(0.1, 0.8).each(range(_DRAWS)))
        raw = self._smoothed(np.asarray(squares) / _DRAWS) + 1e-12
        around = [ndimage.gaussian_filter(each, _SMOOTHING).ravel() for each in objective.lattices.images(raw)]
        self._around = objective.at_samples(np.concatenate(around))

        steps = progress.part(0.8, 1).each(folds.small)
        drawn = np.concatenate([objective.at_samples(self._error(rng, fold, step))[fold] for fold, step in steps])
        factor = self._scale(missed, held) / (np.mean(drawn**2 / self._around[held]) + 1e-12)
        self._widening = np.sqrt(factor**cover)
        self.variance = self._widening**2 * raw

    def held_out_variance(self, errors: Floats) -> Floats:
        """The variance of these held-out errors, of which there is one for each sample."""
        return self._noise + self._around * self._scale(errors, np.arange(len(errors)))

    def _scale(self, errors: Floats, held: Ints) -> float:
        """The factor on the variance around the samples `held`, at which their 90 % intervals hold their `errors`.

        Errors gather at a few places, such as faults. Intervals that only matched their mean square would be too wide.
        """
        noise, around = self._noise[held], self._around[held]
        scale = max(np.mean(errors**2 - noise), 0.05 * np.mean(errors**2)) / around.mean()
        return float(scale * np.quantile(errors**2 / (noise + scale * around + 1e-12), 0.9) / Z90**2)

    def draw(self, rng: np.random.Generator, progress: Progress) -> Floats:
        """One draw of the error at every node."""
        return self._widening * self._error(rng, NOBODY, progress)

    def _error(self, rng: np.random.Generator, held: Ints, progress: Progress) -> Floats:
        objective = self.folds.objective
        white = rng.standard_normal(2 * len(self._spread), np.float32).view(np.complex64)
        truth = objective.frames.synthesise(self._spread * white)
        values = objective.at_samples(truth) + np.sqrt(self._noise) * rng.standard_normal(len(self._noise))
        return truth - self.folds.solve(self.penalty, held, progress, values=values).field

    def _cover(self) -> Floats:
        """How far the samples show what each node's surroundings are like: from 0, to 1 at half their usual density."""
        objective, found = self.folds.objective, []
        for count in objective.lattices.images(objective.spread(np.ones(len(objective.values)))):
            density = ndimage.gaussian_filter(count, _COVER)
            found.append(np.minimum(2 * density / (np.average(density, weights=count + 1e-9) + 1e-9), 1).ravel() + 1e-9)
        return np.concatenate(found)

    def _variances(self, field: Floats, covers: Floats, rng: np.random.Generator) -> Floats:
        """v: the energy of nearby coefficients in the same wedge, or where there are no samples, of the whole wedge."""
        frames, found = self.folds.objective.frames, []
        energy, of_white = frames.local_energy(field, 1), np.abs(frames.analyse(rng.standard_normal(len(field)))) ** 2
        start = 0
        for frame, cover in zip(frames.frames, self.folds.objective.lattices.images(covers)):
            for part, shape in frame.bands:
                own = slice(start + part.start, start + part.stop)
                local = energy[own].reshape(shape) / of_white[own].mean()
                seen = cover[:: cover.shape[0] // shape[1], :: cover.shape[1] // shape[2]]
                usual = (seen * local).mean(axis=(1, 2), keepdims=True) / seen.mean()
                found.append((seen * local + (1 - seen) * usual).ravel())
            start += len(frame.scale)
        return np.concatenate(found).astype(np.float32)

    def _smoothed(self, squares: Floats) -> Floats:
        """A moving average of squared errors that keeps their dip at each sample."""
        objective, found = self.folds.objective, []
        for i, (grid, image) in enumerate(zip(objective.grids, objective.lattices.images(squares))):
            uv = objective.problem.samples.uv[objective.problem.samples.domain == i]
            distance = cKDTree(uv).query(grid.nodes(), distance_upper_bound=_FARTHEST * grid.cell / 2)[0]
            ring = np.minimum(2 * distance / grid.cell, _FARTHEST).astype(int)
            dip = (np.bincount(ring, image.ravel()) / np.maximum(np.bincount(ring), 1))[ring].reshape(
                grid.shape
            ) + 1e-12
            found.append((dip * ndimage.gaussian_filter(image / dip, _SMOOTHING)).ravel())
        return np.concatenate(found)

"""Choose gamma, then lambda, by blocked cross-validation along paths that start at zero."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ....support.arrays import Floats
from ....support.progress import Progress
from ...inference.fit import Fit
from ...inference.validation import local_spacing
from ...solvers.blend import Blend
from .admm import Iterate
from .objective import Objective, Penalty

GRAPH_WEIGHTS = (0.0, 0.03, 0.1, 0.3, 1.0, 3.0)
SPARSITIES = (0.0, 0.5, 1.5, 4.5, 13.5, 40.0)
_ITERATIONS, _TOLERANCE = 24, 4e-2  # enough to rank the candidates, each started from the last


class PenaltySearch:
    """Each fold is scored with the weights that the other folds choose, so the choice does not flatter the score."""

    def __init__(self, objective: Objective, gmrf: Fit, progress: Progress) -> None:
        self.objective, self.baseline, self.progress = objective, gmrf.members[0].cv_mean, progress
        self.folds = [np.concatenate(fold) for fold in gmrf.folds]
        self.values, self.spacing = objective.problem.values, local_spacing(objective.problem)
        self.trained = [gmrf.blend.lead.without(fold) for fold in self.folds]
        steps = progress.part(0, 0.1).each(self.trained)
        self.bases = [objective.base(Blend.alone(posterior), step) for posterior, step in steps]
        self.states: list[Iterate | None] = [None] * len(self.folds)

    def run(self, sparsity: float | None, graph_weight: float | None, cap: int) -> tuple[Penalty, Floats]:
        """The weights, of which None are searched for, and the held-out predictions."""
        path = GRAPH_WEIGHTS if graph_weight is None else (graph_weight,)
        steps = [[Penalty(0.0, weight)] * len(self.folds) for weight in path]
        best, by_fold, _ = self._walk(steps, cap, self.progress.part(0.1, 0.3))
        graph_weight, fold_weights = path[best], [path[choice] for choice in by_fold]
        path = SPARSITIES if sparsity is None else (sparsity,)
        steps = [[Penalty(weight, fold_weight) for fold_weight in fold_weights] for weight in path]
        best, _, predicted = self._walk(steps, cap, self.progress.part(0.3, 1))
        return Penalty(path[best], graph_weight), predicted

    def _walk(self, steps: Sequence[list[Penalty]], cap: int, progress: Progress) -> tuple[int, list[int], Floats]:
        """The best step for all samples, the best without each fold, and the predictions of the latter."""
        rows: list[Floats] = []
        for penalties, step in progress.each(steps):
            predicted, misfit = self._predict(
                penalties, min(cap, _ITERATIONS if len(steps) > 1 else 3 * _ITERATIONS), step
            )
            # The discrepancy principle: with known errors, no weight may fit the samples worse than those allow.
            if rows and self.objective.problem.observations.error_variance is not None and misfit > 1:
                break
            rows.append(predicted)
            squares = (self.spacing * (np.array(rows) - self.values)) ** 2
            if squares[-1].mean() > 1.01 * squares.mean(axis=1).min():
                break
        by_fold = [_choose(np.delete(squares, fold, axis=1)) for fold in self.folds]
        predicted = np.empty(len(self.values))
        for fold, choice in zip(self.folds, by_fold):
            predicted[fold] = rows[choice][fold]
        return _choose(squares), by_fold, predicted

    def _predict(self, penalties: list[Penalty], iterations: int, progress: Progress) -> tuple[Floats, float]:
        """Held-out predictions, and the mean squared misfit of the training samples over their noise."""
        predicted, misfits = self.baseline.copy(), []
        for i, step in progress.each(range(len(self.folds))):
            held = self.folds[i]
            correction, self.states[i] = self.objective.solve(
                self.bases[i], penalties[i], iterations, held, self.states[i], _TOLERANCE, step
            )
            predicted[held] += self.objective.at_samples(correction)[held]
            fitted = self.objective.at_samples(self.bases[i] + correction) + self.trained[i].level
            misfits.append(np.delete((fitted - self.values) ** 2 / self.objective.noise, held).mean())
        return predicted, float(np.mean(misfits))


def _choose(squares: Floats) -> int:
    """The step whose gain over the first is largest, after taking off half its standard error."""
    gains = squares[0] - squares
    assured = gains.mean(axis=1) - 0.5 * gains.std(axis=1) / np.sqrt(gains.shape[1])
    return int(np.argmax(assured - 1e-12 * np.arange(len(gains))))  # the lighter penalty wins a tie

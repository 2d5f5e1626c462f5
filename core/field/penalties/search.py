"""Choose gamma, and then lambda and alpha together, by cross-validation."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...support.arrays import Floats, Ints
from ...support.progress import Progress
from ..inference.held_out import held_out
from ..inference.validation import Blocks, local_spacing
from ..solvers.posterior import Posterior
from .admm import Iterate
from .objective import Objective, Penalty

GMRF = Penalty()
_GRAPH_WEIGHTS = (0.03, 0.1, 0.3, 1.0, 3.0)
_MOVES = ((0, 0, 1), (1, 0, 0), (-1, 0, 0), (-1, -1, 0), (1, 1, 0))
_LEAST_POWERS, _MOST_MOVES = (-5, -3), 12
_FEWEST_FOR_ALPHA = 150  # samples on each plane; with fewer, a weak Q wins by chance and then maps much worse
_ENOUGH_HELD = 250  # samples; further folds would change little
_ITERATIONS, _TOLERANCE = 30, 5e-2  # enough for a prediction


class Folds:
    """Predictions of held-out samples, by an objective that is solved anew without each fold.

    Attributes:
        held: The samples in each fold.
        enough: The first few of those, which suffice to compare penalties.
        small: A few folds of half the size, whose errors are nearer to those of the map.
    """

    def __init__(self, objective: Objective, folds: Sequence[Blocks], max_iterations: int) -> None:
        self.objective, self.held = objective, [np.concatenate(fold) for fold in folds]
        self.enough = _enough(self.held)
        halves = [fold[half::2] for fold in folds for half in (0, 1)]
        self.small = _enough([np.concatenate(each) for each in halves if each])
        self._iterations = min(max_iterations, _ITERATIONS)
        self._fitted: dict[tuple[Penalty, bytes], Floats] = {}

    def solve(
        self,
        penalty: Penalty,
        held: Ints,
        progress: Progress,
        start: Iterate | None = None,
        values: Floats | None = None,
    ) -> Iterate:
        solution = self.objective.solve(penalty, self._iterations, _TOLERANCE, held, start, values, progress)
        if values is None:
            self._fitted[penalty, held.tobytes()] = self.objective.at_samples(solution.field)
        return solution

    def fitted(self, penalty: Penalty, held: Ints, progress: Progress) -> Floats:
        """The estimate at every sample, from those that are not `held`."""
        if (penalty, held.tobytes()) not in self._fitted:
            self.solve(penalty, held, progress)
        return self._fitted[penalty, held.tobytes()]

    def predicted(self, penalties: Sequence[Penalty], folds: Sequence[Ints], progress: Progress) -> Floats:
        """Each sample's prediction without its fold, which has its own penalty; NaN if it is in none of them."""
        predicted = np.full(len(self.objective.values), np.nan)
        for (penalty, held), step in progress.each(list(zip(penalties, folds))):
            predicted[held] = self.fitted(penalty, held, step)[held]
        return predicted


def _enough(folds: list[Ints]) -> list[Ints]:
    return folds[: int(np.searchsorted(np.cumsum([len(each) for each in folds]), _ENOUGH_HELD)) + 1]


class Search:
    """A walk that goes on for as long as the held-out error falls. The plain GMRF is the one to beat."""

    def __init__(self, folds: Folds, progress: Progress) -> None:
        self.folds, self.progress, self.spacing = folds, progress, local_spacing(folds.objective.problem)
        self.squares: dict[Penalty, list[Floats]] = {}  # of the errors in each fold
        self._starts: list[Iterate | None] = [None] * len(folds.enough)

    def run(self, sparsity: float | None, graph_weight: float | None) -> tuple[Penalty, list[Penalty]]:
        """The weights, of which None are searched for; and for each fold, those that the other folds choose.

        Where the user sets lambda, Q keeps its full weight, as in the paper.
        """
        first = Penalty(sparsity or 0.0, graph_weight or 0.0)
        if sparsity is not None and graph_weight is not None:
            return first, [first] * len(self.folds.held)
        self._try(first)
        if graph_weight is None:
            for weight in _GRAPH_WEIGHTS:
                if self._try(replace(first, graph_weight=weight)) > 1.005 * min(map(self._try, self.squares)):
                    break
        if sparsity is None:
            self._descend(self._chosen().graph_weight, graph_weight is None)
        return self._chosen(), [self._chosen(without=fold) for fold in range(len(self.folds.held))]

    def is_promising(self, rival: Posterior) -> bool:
        """Whether a light penalty already predicts held-out samples as well as a model of the same samples does."""
        objective, squares = self.folds.objective, np.zeros(2)
        # Too light a penalty costs little on bands, and too heavy a one much. Traces triple the weights.
        light = Penalty(
            objective.usual_sparsity / (9 if objective.problem.traces else 3), 0.0, 0.01, along_traces=False
        )
        for held in self.folds.enough:
            ours = (self.folds.fitted(light, held, self.progress.part(0, 0)) - objective.values)[held]
            theirs = held_out(rival, [held], self.progress.part(0, 0))[0] - rival.equivalent.values[held]
            units = (rival.problem.scales / objective.problem.scales)[rival.problem.samples.domain[held]]
            squares += np.sum((self.spacing[held] * [ours, units * theirs]) ** 2, axis=1)
        return bool(squares[0] < squares[1])

    def _descend(self, graph_weight: float, scaled: bool) -> None:
        """A compass search. If gamma is `scaled`, it stays in proportion to alpha.

        A point is the power of three in lambda, the power of ten in alpha, and 1 if the traces are ignored. A trace
        may be a fault across the bands, and not a ridge.
        """
        objective = self.folds.objective

        def at(point: Ints) -> Penalty:
            sparsity, alpha = objective.usual_sparsity * 3.0 ** int(point[0]), 10.0 ** int(point[1])
            return Penalty(sparsity, graph_weight * (alpha if scaled else 1), alpha, not point[2])

        many = bool(np.bincount(objective.problem.samples.domain).min() >= _FEWEST_FOR_ALPHA)
        least, most = (
            (_LEAST_POWERS[0], _LEAST_POWERS[1] * many, 0),
            (np.inf, 0, many and bool(objective.problem.traces)),
        )
        best, moves, self._starts = np.array([0, -many, 0]), list(_MOVES), [None] * len(self._starts)
        self._try(at(best))
        for _ in range(_MOST_MOVES):
            for move in moves:
                trial, starts = best + move, self._starts
                allowed = (least <= trial).all() and (trial <= most).all()
                if allowed and self._try(at(trial)) < 0.995 * self._try(at(best)):
                    best, moves = trial, sorted(moves, key=lambda each: each != move)
                    break
                self._starts = starts
            else:
                return

    def _try(self, penalty: Penalty) -> float:
        """The sum of the held-out errors' sizes. Their squares are ruled by a few wide gaps, which nothing fills."""
        if penalty not in self.squares:
            objective, tried = self.folds.objective, len(self.squares)
            steps = self.progress.part(tried / (tried + 6), (tried + 1) / (tried + 7)).each(self.folds.enough)
            self._starts = [
                self.folds.solve(penalty, held, step, old) for (held, step), old in zip(steps, self._starts)
            ]
            errors = [objective.at_samples(each.field) - objective.values for each in self._starts if each]
            squares = [(self.spacing * own)[held] ** 2 for own, held in zip(errors, self.folds.enough)]
            # The discrepancy principle: with known errors, no weight may fit the samples worse than those allow.
            misfit = np.mean(
                [np.delete(own**2 / objective.noise, held).mean() for own, held in zip(errors, self.folds.enough)]
            )
            if tried and misfit > 1 and objective.problem.observations.error_variance is not None:
                squares = [2 * misfit * each for each in next(iter(self.squares.values()))]
            self.squares[penalty] = squares
        return float(sum(np.sqrt(each).sum() for each in self.squares[penalty]))

    def _chosen(self, without: int | None = None) -> Penalty:
        """The best of the penalties that beat the first by two standard errors, or else the first."""
        used = [i for i in range(len(self.folds.enough)) if i != without] or [0]
        squares = np.array([np.concatenate([own[i] for i in used]) for own in self.squares.values()])
        gains = squares[0] - squares
        clear = gains.mean(axis=1) > 2 * gains.std(axis=1) / np.sqrt(gains.shape[1])
        return list(self.squares)[int(np.argmin(np.where(clear, np.sqrt(squares).mean(axis=1), np.inf)))]

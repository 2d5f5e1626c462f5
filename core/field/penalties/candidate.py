"""The curvelet estimate as a candidate that can be stacked, mapped and simulated as the Gaussian ones are."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from ...support.arrays import Floats, Ints, compact_blocks
from ...support.parallel import cancellable_if_large
from ...support.progress import SILENT, Progress
from .. import sizes
from ..data.locations import Locations
from ..data.observations import Operator, Points
from ..inference.blocks import patches
from ..inference.held_out import folds_within
from ..inference.trained import HeldOut, Trained
from ..inference.validation import Blocks, matched_folds
from ..solvers.blend import Blend
from .admm import Iterate
from .bootstrap import Bootstrap
from .grids import resolving_grids
from .objective import Objective, Penalty
from .search import GMRF, Folds, Search

_RIM = 6  # cells. The transform is periodic, and without a rim each edge would be joined to the opposite one.
_CUBIC = 3  # a section is read bilinearly, and two bilinear readings would blur the shortest waves
_REQUIRED: Any = None  # for a field that follows one with a default, and so must have one too


@dataclass(frozen=True, eq=False)
class Choice:
    """The weights that were chosen for a tuned GMRF, and for each fold those that the other folds choose."""

    penalty: Penalty
    by_fold: Sequence[Penalty]
    folds: Folds | None  # on all the samples; None if the plain GMRF won on a window of them, or the rival did

    @classmethod
    def of(
        cls,
        gmrf: Trained,
        sparsity: float | None,
        graph_weight: float | None,
        wedges: int | None,
        max_iterations: int,
        seed: int,
        progress: Progress,
        rival: Trained | None = None,
    ) -> Choice:
        """Weights that are None are searched for. With many samples, that is done where the values vary most.

        If a first trial loses to the `rival`, there is no search, and the GMRF is chosen.
        """
        problem, count, graph = gmrf.problem, len(gmrf.problem.samples), graph_weight != 0
        dealt = cancellable_if_large(partial(matched_folds, problem, seed), count, progress.part(0, 0))

        def folds_of(own: Trained, blocks: list[Blocks]) -> Folds:
            grids = resolving_grids(own.problem, cropped=own is not gmrf)
            return Folds(Objective(own.posterior, grids, wedges, graph, sparsity is None, _RIM), blocks, max_iterations)

        def whole() -> Folds:
            return cancellable_if_large(partial(folds_of, gmrf, dealt), count, progress.part(0, 0))

        window = None
        if count > sizes.SEARCHED_SAMPLES and len(problem.domains) == 1 and not graph:
            windows = compact_blocks(problem.samples.xyz, sizes.SEARCHED_SAMPLES)
            window = np.sort(max(windows, key=lambda index: problem.values[index].var()))
            folds = folds_of(_within(gmrf, window), folds_within(dealt, window, problem.samples.xyz[window]))
        else:
            folds = whole()
        search = Search(folds, progress)
        if rival and not search.is_promising(_within(rival, window).posterior):
            return cls(GMRF, [], None)
        penalty, by_fold = search.run(sparsity, graph_weight)
        if window is None:
            return cls(penalty, by_fold, folds)
        if penalty == GMRF:
            return cls(GMRF, [], None)
        usual, folds = folds.objective.usual_sparsity, whole()
        if sparsity is None:  # the two grids may round their numbers of scales differently
            penalty = replace(penalty, sparsity=penalty.sparsity * folds.objective.usual_sparsity / usual)
        return cls(penalty, [penalty] * len(dealt), folds)


def _within(trained: Trained, window: Ints | None) -> Trained:
    return trained if window is None else replace(trained, problem=trained.problem.keeping(window))


@dataclass(frozen=True, eq=False)
class CurveletBlend(Blend):
    """An estimate on grids, with the bootstrap's variance. Its one member is the GMRF that it was regularised by."""

    estimate: Floats = _REQUIRED
    bootstrap: Bootstrap = _REQUIRED

    @property
    def nugget(self) -> float:
        return self.bootstrap.nugget

    def predict(self, targets: Locations | Operator, progress: Progress = SILENT) -> tuple[Floats, Floats]:
        places = targets if isinstance(targets, Locations) else targets.places
        objective = self.bootstrap.folds.objective
        mean = objective.level + objective.read(self.estimate, places, _CUBIC)
        mean, variance = self.adjusted(Points(places), mean, objective.read(self.bootstrap.variance, places))
        for domain, (index, here) in places.by_domain.items():
            low, high = objective.grids[domain].outline[[0, 2]]
            beyond = np.arange(len(places))[index][((here.uv < low) | (here.uv > high)).any(axis=1)]
            if len(beyond):  # the grid has no answer there, and the GMRF knows that it has none
                mean[beyond], variance[beyond] = super().predict(places[beyond], progress)
        return mean, variance

    def map(self, domain: int, progress: Progress = SILENT) -> tuple[Floats, Floats]:
        own = self.lead.problem.domains[domain]
        return self.predict(self.lead.problem.locations(domain, own.grid.nodes(own.mask())))

    def draw_errors(self, nodes: Locations, count: int, rng: np.random.Generator, progress: Progress) -> Floats:
        """A column of errors at the nodes for each of `count` realisations."""
        read = self.bootstrap.folds.objective.read
        draws = [read(self.bootstrap.draw(rng, step), nodes, _CUBIC) for _, step in progress.each(range(count))]
        return np.column_stack(draws)


@dataclass(frozen=True, eq=False)
class TrainedCurvelets(Trained):
    """`tuned` is the GMRF whose precision is Q. The curvelet estimate has no evidence of its own."""

    solution: Iterate = _REQUIRED
    bootstrap: Bootstrap = _REQUIRED
    by_whole_folds = True

    @classmethod
    def of(cls, gmrf: Trained, folds: Folds, penalty: Penalty, cap: int, progress: Progress) -> TrainedCurvelets:
        solution = folds.objective.solve(penalty, cap, progress=progress.part(0, 0.2))
        bootstrap = Bootstrap(folds, penalty, solution.field, progress.part(0.2, 1))
        model = replace(gmrf.model, name="GMRF + curvelets", meaning="the values form narrow, curved bands")
        return cls(replace(gmrf.tuned, model=model), gmrf.problem, solution=solution, bootstrap=bootstrap)

    @property
    def has_evidence(self) -> bool:
        return False

    def polished(self, progress: Progress) -> Trained:
        return self

    def blend(self, gridless: bool = False) -> Blend:
        return CurveletBlend([self.posterior], np.ones(1), estimate=self.solution.field, bootstrap=self.bootstrap)

    def describe(self, in_use: bool) -> dict[str, float]:
        figures = super().describe(False)
        noise = next(name for name in figures if name.startswith("noise sd"))
        figures[noise] = self.problem.scale * self.bootstrap.nugget**0.5
        return {**figures, **self.bootstrap.folds.objective.describe(self.bootstrap.penalty, self.solution)}

    def held_out(self, folds: list[Blocks], everywhere: bool, progress: Progress) -> HeldOut:
        """Each fold is left out whole, since the objective must be solved anew without it."""
        solver, held = self.bootstrap.folds, [np.concatenate(fold) for fold in folds]
        objective = solver.objective
        predicted = solver.predicted([self.bootstrap.penalty] * len(held), held, progress)
        variance = self.bootstrap.held_out_variance(predicted - objective.values)
        index = np.arange(len(predicted)) if everywhere else np.concatenate([each for each, _ in patches(self.problem)])
        outlier = self.posterior.equivalent.outlier
        return HeldOut(index, predicted[index] + objective.level, variance[index], outlier[index])

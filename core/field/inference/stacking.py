"""From trained candidates to a fit: cross-validate each, weigh them, and keep those that count."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ...support.arrays import Floats, Ints
from ...support.parallel import cancellable_if_large
from ...support.progress import Progress
from .. import sizes
from ..catalogue import Method
from ..data.problem import Problem
from ..settings import FieldSettings
from ..solvers.blend import mix
from .averaging import TEMPER
from .back_transform import BackTransform
from .explanation import Candidate
from .fit import Fit, Member
from .resolution import choose_grids
from .trained import HeldOut, Trained, likeliest
from .tuning import OUT_OF_REACH
from .validation import held_out_errors, local_spacing, matched_folds
from .weights import NEGLIGIBLE, stacking_weights

_BORROWED_WORTH = 4  # how many samples of its own a plane's borrowed variance is worth
_MOST_WIDENING = 4.0  # beyond this a warning serves better


def stack(
    problem: Problem,
    trained: Sequence[Trained],
    settings: FieldSettings,
    progress: Progress,
    fixed: Floats | None = None,
) -> Fit:
    """Weigh the candidates by their held-out errors, unless their weights are `fixed`."""
    count, now = len(problem.samples), progress.part(0, 0)
    dealt = cancellable_if_large(partial(matched_folds, problem, settings.seed), count, now)
    # If one candidate can only leave out a whole fold at a time, all are compared so.
    compared = [[np.concatenate(fold)] for fold in dealt] if any(each.by_whole_folds for each in trained) else dealt
    score = partial(_Scored.of, widen=Method(settings.method).takes_real_values)
    held = [each.held_out(compared, False, step) for each, step in progress.part(0, 0.3).each(trained)]
    # A blunder's error is alike for every candidate, and would drown their differences.
    trust = 1 - held[trained.index(likeliest(trained))].outlier
    scored = [score(each, own, trust) for each, own in zip(trained, held)]
    errors = np.array([each.errors for each in scored]) * trust * local_spacing(problem)[held[0].index]
    log_odds = _log_odds(trained) if len(trained) > 1 else None

    def weigh(errors: Floats) -> Floats:
        negligible = NEGLIGIBLE * (5 if count > sizes.DENSE_SAMPLES else 1)  # each map is then slow
        return stacking_weights(errors, negligible, log_odds) if fixed is None else fixed

    weights = weigh(errors)
    used = np.argsort(-weights, kind="stable")[: np.count_nonzero(weights)].tolist()
    final = [trained[i].polished(step) for i, step in progress.part(0.3, 0.5).each(used)]
    domains, warnings = choose_grids(final[0].blend(gridless=True), settings.chooses_grid, progress.part(0.5, 0.5))
    final = [each.on(domains) for each in final]

    by_sample = np.repeat(weights[:, None], count, axis=1)
    if len(held[0].index) == count:  # each fold gets the weights that the others give, so they cannot flatter it
        for fold in map(np.concatenate, dealt):
            by_sample[:, fold] = weigh(np.delete(errors, fold, axis=1))[:, None]
    else:
        scored = [replace(each, rmse=np.nan) for each in scored]
    for (i, each), step in progress.part(0.5, 1).each(list(zip(used, final))):
        if each is not trained[i] or compared is not dealt or len(held[i].index) < count:
            own = each.held_out(dealt, True, step)
            scored[i] = score(each, own, 1 - own.outlier if len(trust) < count else trust)
    counted = np.flatnonzero(by_sample.any(axis=1))
    cv_pred, cv_variance = mix(by_sample[counted], *np.swapaxes([scored[i].predicted for i in counted], 0, 1))

    best = max((each.evidence for each in trained if each.has_evidence), default=np.nan)
    candidates = [own.candidate(w, each.evidence - best) for each, own, w in zip(trained, scored, weights.tolist())]
    members = [scored[i].member(weights[i]) for i in used]
    return Fit(members, candidates, cv_pred, np.sqrt(cv_variance), dealt, warnings=warnings)


def _log_odds(trained: Sequence[Trained]) -> Floats:
    """Each candidate's tempered log evidence, less the best. A second pass has that of the fit that it was built on.

    Those on the values' own scale are set against each other alone. A log scale owes its evidence to the small values,
    and may still map the large ones worse.
    """
    first = [each for each in trained if each.has_evidence] or trained
    found = []
    for each in trained:
        alike = likeliest([other for other in first if other.is_logged == each.is_logged] or first)
        found.append(
            (each if each.has_evidence else alike).evidence - (likeliest(first) if each.is_logged else alike).evidence
        )
    return np.maximum(np.array(found) / TEMPER, -OUT_OF_REACH)  # errors that are clearly smaller still win


@dataclass(frozen=True, eq=False)
class _Scored:
    """A candidate's held-out predictions, and their mean, variance and errors in the user's units."""

    trained: Trained
    held: HeldOut
    widening: Floats | None
    back: BackTransform
    predicted: tuple[Floats, Floats]
    errors: Floats
    rmse: float

    @classmethod
    def of(cls, trained: Trained, held: HeldOut, trust: Floats, widen: bool) -> _Scored:
        problem, index, widening = trained.problem, held.index, None
        domain, sides = problem.samples.domain[index], problem.observations.inequality[index]
        if widen and len(set(problem.group)) > 1:
            squares = (trust * held_out_errors(held.mean, problem.values[index], sides)) ** 2 / held.variance
            widening = widening_for_borrowing(domain, squares, len(problem.domains))
            held = replace(held, variance=widening[domain] * held.variance)
        back = BackTransform.of(problem)
        values = back.scale.from_working(back.working(domain, problem.values[index], 0.0)[0])
        back = back.adding_up(domain, held.mean, held.variance, values, trust, sides)
        predicted = back.of_sample(domain, held.mean, held.variance)
        errors = held_out_errors(predicted[0], values, sides)
        return cls(trained, held, widening, back, predicted, errors, float(np.sqrt(np.mean((trust * errors) ** 2))))

    def member(self, weight: float) -> Member:
        blend = replace(self.trained.blend(), widening=self.widening)
        return Member(blend, float(weight), self.back, self.held.mean, self.held.variance)

    def candidate(self, weight: float, evidence: float) -> Candidate:
        model, figures = self.trained.model, self.trained.describe(weight > 0)
        evidence = evidence if self.trained.has_evidence else np.nan
        return Candidate(model.name, weight, figures, evidence, self.rmse, model.meaning, self.back.scale.origin)


def widening_for_borrowing(domain: Ints, squares: Floats, count: int) -> Floats:
    """The factor on each plane's variance for not knowing how well borrowed hyperparameters suit it.

    The `squares` of its own standardised held-out errors update a prior on its variance, which gives Student's t.
    """
    counts = np.bincount(domain, minlength=count)
    widening = (_BORROWED_WORTH + np.maximum(np.bincount(domain, squares, count), counts)) / (
        _BORROWED_WORTH + counts - 2
    )
    return np.minimum(widening, _MOST_WIDENING)

"""What a user should be warned of, once a site is solved."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import special

from ..errors import listing
from ..geometry.plane import Plane
from .batches import Batch
from .result import SampleResults
from .samples import looks_lognormal, tally
from .settings import FieldSettings
from .solving import Solved
from .support import Support
from .validation import Scores
from .verdict import NO_STRUCTURE

_CHANCE = 1e-3  # of a warning that rests on a test, where nothing is wrong


def doubts(
    samples: SampleResults,
    scores: Scores,
    support: Support,
    unsampled: list[Plane],
    work: list[Batch],
    solved: list[Solved],
    settings: FieldSettings,
    sample_ids: Sequence[object] | None,
) -> list[str]:
    warnings, observed = _misplaced(samples, support, sample_ids), samples.observed[samples.used]
    if not samples.used.all():
        skipped = f"{(~samples.used).sum()} of {len(samples.status)} samples were skipped: {tally(samples.status)}."
        warnings.append(f"{skipped} {support.advice}".strip())
    warnings += _wall_rock(samples)
    if unsampled:
        warnings.append(f"Planes with no samples get no field: {listing([plane.label for plane in unsampled])}.")
    if not np.ptp(observed):
        warnings.append("The values are constant, so the field is too, and its sd says nothing. Check VALUE_FIELD.")
    elif len(observed) < 10:
        warnings.append(
            f"{len(observed)} samples are too few to learn the field's structure. The map and its sd rest mostly on "
            "prior guesses."
        )
    elif scores.r2 < NO_STRUCTURE:
        warnings.append(
            "The samples show little or no spatial structure: the map predicts no better than their mean. Closer "
            "samples may reveal some."
        )
    if not settings.log10 and looks_lognormal(observed):
        warnings.append("The values are positive and strongly skewed. They look as if they need TRANSFORM log10.")
    pairs = [
        f"{batch.problem.sheets[link.a].plane.label} and {batch.problem.sheets[link.b].plane.label}"
        for batch, each in zip(work, solved)
        for link in each.contradicted
    ]
    if pairs:
        warnings.append(
            f"The samples contradict agreement where these planes intersect: {listing(pairs)}. They were coupled all "
            "the same. If the property differs between fractures, turn COUPLE off."
        )
    return warnings + list(dict.fromkeys(text for each in solved for text in each.fit.warnings))


def _misplaced(samples: SampleResults, support: Support, sample_ids: Sequence[object] | None) -> list[str]:
    """Samples that their label alone put on a plane, the farthest first."""
    index = np.flatnonzero(samples.used & support.samples.by_name_only)
    if not len(index):
        return []
    index = index[np.argsort(-np.abs(samples.offset[index]), kind="stable")]
    ids = range(len(samples.status)) if sample_ids is None else sample_ids
    named = [f"{ids[i]} ({abs(samples.offset[i]):.3g} m from plane {samples.plane_id[i]})" for i in index]
    return [
        f"These samples lie beyond the tolerance of the plane that GROUP_FIELD names, or far outside its outline, and "
        f"were projected onto it all the same: {listing(named)}. Check their labels and coordinates."
    ]


def _wall_rock(samples: SampleResults) -> list[str]:
    """Whether what the map leaves unexplained goes with the distance from the plane, by rank correlation."""
    known = samples.used & (samples.cv_sd > 0)
    distance, surprise = np.abs(samples.offset[known]), -samples.cv_error[known] / samples.cv_sd[known]
    if known.sum() < 10 or np.ptp(distance) < 1e-4 * np.ptp(samples.points[known], axis=0).max():
        return []
    correlation = np.corrcoef(distance.argsort().argsort(), surprise.argsort().argsort())[0, 1]
    if abs(correlation) < max(-special.ndtri(_CHANCE / 2) / np.sqrt(known.sum() - 1), 0.25):
        return []
    return [
        f"The values {'fall' if correlation < 0 else 'rise'} with the samples' distance from their plane, which "
        f"reaches {distance.max():.3g} m, so the map depends on TOLERANCE. Lower it if some samples are wall rock."
    ]

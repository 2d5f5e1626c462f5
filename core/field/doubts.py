"""What a user should be warned of, once a site is solved."""

from __future__ import annotations

import numpy as np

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


def doubts(
    samples: SampleResults,
    scores: Scores,
    support: Support,
    unsampled: list[Plane],
    work: list[Batch],
    solved: list[Solved],
    settings: FieldSettings,
) -> list[str]:
    warnings, observed = [], samples.observed[samples.used]
    if not samples.used.all():
        skipped = f"{(~samples.used).sum()} of {len(samples.status)} samples were skipped: {tally(samples.status)}."
        warnings.append(f"{skipped} {support.advice}".strip())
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

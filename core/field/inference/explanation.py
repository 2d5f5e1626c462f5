"""What the user is told of a fit's candidates, in plain words."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .averaging import model_probabilities

_CLEAR = 0.8  # the probability above which a finding is said to be shown


@dataclass(frozen=True)
class Candidate:
    """A candidate that was tried. Lengths are in metres, and its other `parameters` are on its own scale."""

    name: str
    weight: float
    parameters: dict[str, float]
    evidence: float = np.nan  # log, against the best; NaN for one that was built from an estimate of the same samples
    cv_rmse: float = np.nan  # in the user's units
    meaning: str = ""  # completes "The samples show that ..."
    origin: float | None = None  # if it is a model of ln(value - origin)

    @property
    def label(self) -> str:
        return self.name + ", on a log scale" * (self.origin is not None)


def explain(candidates: Sequence[Candidate]) -> list[str]:
    used = sorted((each for each in candidates if each.weight), key=lambda each: -each.weight)
    shares = "; ".join(f"{each.label} ({each.weight:.0%})" for each in used)
    sentences = [f"{used[0].label}." if len(used) == 1 else f"A blend of {shares}."]
    if used[0].meaning and len(candidates) > 1:
        shown = _shown(candidates)
        sentences.append(f"The samples show that {shown}." if shown else "No model stands out.")
    with_traces = [each.weight for each in candidates if "traces" in each.meaning]
    if with_traces and not any(with_traces):
        sentences.append("Corridors were dropped, because the samples do not show that the values follow the traces.")
    return sentences + [
        f"The values are skewed. On the log scale, the model is of ln(value {'-+'[origin < 0]} {abs(origin):.3g}), "
        "and its parameters are in those units; the estimate and sd are in yours."
        for origin in {each.origin for each in used}
        if origin is not None
    ]


def _shown(candidates: Sequence[Candidate]) -> str:
    """The most that the evidence and the stacking weights agree on. A meaning begins with any that it builds on.

    The weights alone would not do, since a candidate can earn one by predicting just as a simpler one does.
    """
    chances = model_probabilities(np.nan_to_num([each.evidence for each in candidates], nan=-np.inf))
    weights, agreed = np.array([each.weight for each in candidates]), []
    for each in candidates:
        implying = np.array([other.meaning.startswith(each.meaning) for other in candidates])
        if chances[implying].sum() > _CLEAR and weights[implying].sum() > 0.5:
            agreed.append(each.meaning)
    return max(agreed, key=len, default="")

"""What an inversion returns."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from ...arrays import Bools, Floats, Ints
from ...field.inference.fit import Fit
from ...field.inference.validation import rmse
from ...field.results.section import Section
from ...geometry.assignment import USED

_NO_BETTER = 0.9  # of the uniform field's error
_MOSTLY = 0.8
UNCONSTRAINED = 0.1  # the share of the variance that the tests remove, below which they tell nothing


@dataclass(frozen=True, eq=False)
class Drawdowns:
    """(n,) arrays, one entry an input row. Drawdowns are in metres."""

    points: Floats
    plane_id: Ints  # 0 for none
    test: Ints
    status: np.ndarray
    pumped: Bools
    observed: Floats
    fitted: Floats
    cv_pred: Floats  # from the other tests
    cv_uniform: Floats  # the same, by the best uniform transmissivity
    resolution: float  # errors are relative above this
    reciprocal: Bools  # whether another test pumped this well and read the one that this test pumps

    @property
    def scored(self) -> Bools:
        """A pumped well's own drawdown depends on its skin, which no other test shows."""
        return (self.status == USED) & ~self.pumped & np.isfinite(self.cv_pred)

    def error(self, predicted: Floats) -> float:
        """The rms relative error of the scored readings, as a difference of natural logs."""
        if not self.scored.any():
            return np.nan
        return rmse(*(np.arcsinh(each[self.scored] / self.resolution) for each in (predicted, self.observed)))


@dataclass(frozen=True, eq=False)
class Inversion:
    """Transmissivity in m2/s, as under the log transform: `estimate` and `sd` are in log10 units.

    Attributes:
        sections: The field on each plane.
        constrained: On each section's grid, the share of the variance that the tests and samples remove.
        drawdowns: Each input row's status, and its observed, `fitted` and held-out (`cv_pred`) drawdown.
        model: The models that were tried, and their parameters.
        notes, warnings: What was found or assumed, and what should be read before the map is trusted.
    """

    sections: list[Section]
    constrained: list[Floats]
    drawdowns: Drawdowns
    model: Fit
    notes: list[str]
    warnings: list[str]
    traces: list[list[Floats]] = field(default_factory=list, repr=False)  # on each section

    @property
    def verdict(self) -> str:
        rows = self.drawdowns
        if not rows.scored.any():
            return "The map is not validated: that takes two tests or more, with observation wells."
        ours, uniform = (np.expm1(rows.error(each)) for each in (rows.cv_pred, rows.cv_uniform))
        opening = (
            "The map predicts better than" if ours < _NO_BETTER * uniform - 0.005 else "The map predicts no better than"
        )
        easy = " Most readings have a reciprocal in another test, so a new well would be predicted less well."
        return (
            f"{opening} a uniform transmissivity: with each test left out in turn, its {rows.scored.sum()} drawdowns "
            f"at observation wells err by {ours:.0%} (rms), against {uniform:.0%}."
        ) + easy * bool(rows.reciprocal[rows.scored].mean() > _MOSTLY)

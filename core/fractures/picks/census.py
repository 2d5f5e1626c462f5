"""The sets among the picks, and their spacings, corrected for the holes' directions.

A hole of length L and direction d crosses fractures with the pole n in proportion to L |n . d| (Terzaghi 1965). So each
pick stands for 1 / sum(L |n . d|) of fracture area in a cubic metre, with the sum over all the holes. A set's mean
spacing, along its own pole, is one over the total of its picks'.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...support.arrays import Floats, Ints
from ..sets import OrientationSet, orientation_sets
from .boreholes import Boreholes

BLIND = 10.0  # degrees; a fracture that is nearer than this to every hole is weighted as if it were not


@dataclass(frozen=True, eq=False)
class Census:
    poles: Floats
    weights: Floats  # in 1/m; or all 1, where the holes are not known
    set_id: Ints
    sets: list[OrientationSet]
    holes: Floats  # the (h, 3) directions that were corrected for; none for compass readings

    @classmethod
    def of(cls, poles: Floats, holes: Boreholes | None) -> Census:
        if holes is None or np.mean(holes.logged[holes.hole] > 0) < 0.5:
            return cls(poles, np.ones(len(poles)), *orientation_sets(poles), np.zeros((0, 3)))
        ways, logged = holes.direction[holes.logged > 0], holes.logged[holes.logged > 0]
        parts = np.array_split(poles, len(poles) * len(ways) // 2_000_000 + 1)
        exposure = np.concatenate([np.abs(part @ ways.T) @ logged for part in parts])
        weights = (holes.logged[holes.hole] > 0).mean() / np.maximum(exposure, np.sin(np.radians(BLIND)) * logged.sum())
        return cls(poles, weights, *orientation_sets(poles, weights), ways)

    def share(self, set_id: int) -> float:
        return float(self.weights[self.set_id == set_id].sum() / self.weights.sum())

    def spacing(self, set_id: int) -> float:
        """In metres; NaN where the holes are not known."""
        return float(1 / self.weights[self.set_id == set_id].sum()) if len(self.holes) else np.nan

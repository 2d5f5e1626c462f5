"""The field's mean: a few basis functions, whose coefficients are estimated with the field."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...arrays import Floats
from ..data.locations import Locations


@dataclass(frozen=True, eq=False)
class Mean:
    """An unknown constant, as in ordinary kriging. A subclass adds further functions after that first one."""

    def basis(self, locations: Locations) -> Floats:
        """The (n, k) values of the functions."""
        return np.ones((len(locations), 1))

    @property
    def precision(self) -> Floats:
        """The (k,) prior precisions of the coefficients about zero, of which zero means a flat prior.

        The evidence of two models can be compared only if they are flat in the same functions.
        """
        return np.zeros(1)

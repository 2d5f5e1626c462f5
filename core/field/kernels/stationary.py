"""The covariance of a field within one plane, and of several planes that are independent."""

from __future__ import annotations

from typing import Protocol

from ...arrays import Floats
from ..data.locations import Locations


class WithinPlane(Protocol):
    """Both sets of locations lie on one plane."""

    @property
    def range(self) -> float: ...

    def between(self, a: Locations, b: Locations) -> Floats: ...

    def variance_at(self, locations: Locations) -> Floats: ...

    def in_space(self, distance: Floats) -> Floats:
        """Its isotropic form in three dimensions, which governs the intersection lines."""

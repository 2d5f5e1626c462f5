"""What a user may set for an inversion."""

from __future__ import annotations

from dataclasses import dataclass

from ...support.errors import InputError
from ..forward.surroundings import CALIBRATED, CLOSED, FIXED_HEAD


@dataclass(frozen=True)
class InversionSettings:
    """The parameters of "Invert cross-hole tests". Lengths are in metres, and None means "choose for me".

    Attributes:
        edges: The planes' rims hold their head (0), pass no water (1), or pass what is fitted (2).
        well_radius: Of the pumped wells.
        margin: How far the fractures reach beyond their outlines.
        tolerance: How far from a plane a well may lie.
        cell_size: Of the mesh, away from the wells.
        realisations: How many fields to draw.
        seed: Decides those.

    >>> InversionSettings(well_radius=0.1).edges
    2
    """

    edges: int = CALIBRATED
    well_radius: float = 0.05
    margin: float | None = None
    tolerance: float | None = None
    cell_size: float | None = None
    realisations: int = 0
    seed: int = 0

    def __post_init__(self) -> None:
        if self.edges not in (FIXED_HEAD, CLOSED, CALIBRATED):
            raise InputError(f"EDGES must be 0, 1 or 2, not {self.edges}.")
        for name in ("well_radius", "cell_size"):
            if getattr(self, name) is not None and not getattr(self, name) > 0:
                raise InputError(f"{name.upper()} must be above zero.")
        for name in ("margin", "realisations", "seed"):
            if not (getattr(self, name) or 0) >= 0:
                raise InputError(f"{name.upper()} must not be negative.")

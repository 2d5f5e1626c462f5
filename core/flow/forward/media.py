"""The estimated field and each realisation, as the equations take them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...field.results.section import Section
from ...support.arrays import Floats
from .surroundings import Surroundings
from .system import Medium
from .transmissivity import MappedTransmissivity

STORATIVITY = "storativity"  # the band of its log10; a realisation's has its number after it
_FEW_REALISATIONS = 20


@dataclass(frozen=True, eq=False)
class Media:
    """Field 0 is the estimate."""

    mapped: MappedTransmissivity
    bands: list[str]
    around: Sequence[Surroundings]
    skins: Floats  # (fields, points)
    storativity: float  # where none is mapped

    @property
    def realisations(self) -> int:
        return len(self.bands) - 1

    def __getitem__(self, field: int) -> Medium:
        band = self.bands[field]
        logs = self.mapped.read(STORATIVITY + band.removeprefix("realisation") * bool(field), STORATIVITY)
        storativity = np.where(np.isnan(logs), self.storativity, 10**logs)
        return Medium(self.mapped.band(band), storativity, self.around[field], self.skins[field])


def bands_to_solve(sections: Sequence[Section]) -> tuple[list[str], list[str]]:
    """The estimate's and the realisations', and any doubts about them."""
    own = [[name for name in section.bands if name.startswith("realisation_")] for section in sections]
    if not any(own):
        return ["estimate"], []
    bands = [name for name in own[0] if all(name in section.bands for section in sections)]
    if len(bands) < 2:
        return ["estimate"], [
            "The sections share fewer than two realisations, so no ranges are given. Simulate more, in one run."
        ]
    doubts = []
    if len(bands) < max(map(len, own)):
        doubts.append(f"Only the {len(bands)} realisations that every section has were solved. Simulate in one run.")
    if len(bands) < _FEW_REALISATIONS:
        doubts.append(f"Ranges from {len(bands)} realisations are too narrow. Simulate {_FEW_REALISATIONS} or more.")
    return ["estimate", *bands], doubts

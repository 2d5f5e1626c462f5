"""The flow properties that go with an exported network."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..field.results.section import Section
from ..flow.forward.transmissivity import TRANSMISSIVITY, MappedTransmissivity, aperture_of, magnitude_warnings
from ..flow.mesh.network import NetworkMesh
from ..support.arrays import Floats
from ..support.errors import InputError

NOT_HYDRAULIC = 3  # the value of PROPERTY for a grade, a thickness and their like
PLACEHOLDER = 1e-6  # m2/s, for a model that needs a transmissivity where none is known
_GRADIENT = 0.01
_OTHER_FIELDS = "Set PROPERTY to what the field is; 'Something else' gives a uniform TRANSMISSIVITY."


@dataclass(frozen=True)
class Hydraulics:
    """Each setting is None where it is not stated.

    Attributes:
        kind: What the sections hold, as PROPERTY numbers it.
        transmissivity: In m2/s, of the fractures for which no section gives one.
        gradient: The fall of the regional head, in metres per metre.
        gradient_dir: The direction in which it falls, in degrees clockwise from grid north.
        cell_size: Of the conforming mesh, in metres.
    """

    kind: int | None = None
    transmissivity: float | None = None
    gradient: float | None = None
    gradient_dir: float | None = None
    cell_size: float | None = None

    def __post_init__(self) -> None:
        for name, value in (("TRANSMISSIVITY", self.transmissivity), ("CELL_SIZE", self.cell_size)):
            if value is not None and not 0 < value < np.inf:
                raise InputError(f"{name} must be above zero, not {value:g}. Correct it, or leave it empty.")
        if not np.isfinite([self.gradient or 0, self.gradient_dir or 0]).all():
            raise InputError("GRADIENT and GRADIENT_DIR must be finite numbers. Correct them, or leave them empty.")

    def is_known(self, sections: Sequence[Section]) -> bool:
        """Whether the user has said where a transmissivity comes from."""
        return self.transmissivity is not None or (bool(sections) and self.kind not in (None, NOT_HYDRAULIC))

    def on_triangles(self, mesh: NetworkMesh, sections: Sequence[Section], assume: bool) -> tuple[Floats, list[str]]:
        """Transmissivities and warnings. With `assume`, a field of no stated kind is taken as a transmissivity."""
        if not sections or self.kind == NOT_HYDRAULIC or (self.kind is None and not assume):
            uniform = self.transmissivity or PLACEHOLDER
            return np.full(len(mesh.triangles), uniform), magnitude_warnings(uniform)
        mapped = MappedTransmissivity(mesh, sections, self.kind or TRANSMISSIVITY, self.transmissivity)
        if self.kind is not None:
            return mapped.band(), mapped.warnings()
        try:
            values = mapped.band()
        except InputError as error:
            raise InputError(f"The field does not look like a transmissivity in m2/s. {_OTHER_FIELDS}") from error
        typical = float(np.exp(np.average(np.log(values), weights=mesh.areas)))
        if magnitude_warnings(typical):
            raise InputError(
                f"The field does not look like a transmissivity in m2/s: it is typically {typical:.2g}. {_OTHER_FIELDS}"
            )
        assumed = f"PROPERTY is empty, so the field was taken as transmissivity in m2/s. {_OTHER_FIELDS}"
        return values, [assumed, *mapped.warnings()]

    def regional_flow(self, mesh: NetworkMesh) -> tuple[float, float]:
        """The gradient and its direction: by default along the strike of the largest fracture, so that water moves."""
        largest = max(mesh.planes, key=lambda plane: plane.size)
        return (
            _GRADIENT if self.gradient is None else self.gradient,
            largest.strike if self.gradient_dir is None else self.gradient_dir,
        )


def effective_properties(mesh: NetworkMesh, transmissivity: Floats) -> list[dict[str, float]]:
    """For each plane, the geometric mean of its transmissivity by area, and the parallel plates that have it.

    That mean is the effective transmissivity of an isotropic lognormal field in two dimensions.
    """
    found = []
    for mean in mesh.geometric_means(transmissivity):
        if np.isfinite(mean):
            aperture = float(aperture_of(mean))
            found.append({"transmissivity": float(mean), "aperture": aperture, "permeability": aperture**2 / 12})
        else:
            found.append({})
    return found

"""Solve the tests on the finished sections, as "Solve network flow" will, and fit each field's skins."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.special import k0e, k1e

from ...field.results.calibration import Calibration
from ...field.results.section import Section
from ...support.arrays import Floats, Ints
from ...support.progress import Progress
from ..forward.media import Media
from ..forward.skirt import Skirt
from ..forward.surroundings import Surroundings
from ..forward.system import Medium
from ..forward.transmissivity import TRANSMISSIVITY, MappedTransmissivity
from ..mesh.meshing import mesh_network
from ..mesh.network import NetworkMesh
from .forward import CrossHole, Response

_LEAST_SKIN = -4.5  # a skin factor: it takes away about 0.6 of a well's own drawdown
_FARTHEST = 100.0  # times a plane's radius: where a steady flow finds a fixed head, if the records showed none
_IN_TIME = ("depletion", "beyond", "reach", "far", "wellbore", "idle")


def replayed(
    sections: Sequence[Section],
    around: Sequence[Surroundings],
    skins: Floats,
    errors: Floats,
    tests: CrossHole,
    host: Ints,
    lengths: tuple[float, float],
    duration: float,
    progress: Progress,
) -> tuple[list[Section], CrossHole, Response]:
    """The sections with their calibration, the tests on them, and the response of their estimate.

    The estimate and each realisation have their surroundings, their skin factors, and a row of the relative errors that
    they suppose in the readings. `host` is the plane of each point, and `lengths` the least and most of diffusion.
    """
    planes, points = tests.mesh.planes, tests.mesh.nodes[tests.mesh.well_nodes]
    mesh = mesh_network(planes, points, host, None, tests.radius, progress.part(0, 0.1), (), lengths[0])
    again = CrossHole(
        mesh, Skirt.around(mesh, lengths[1] * bool(around[0].beyond)), tests.well, tests.readings, tests.radius
    )
    bands = ["estimate", *(f"realisation_{i}" for i in range(1, len(around)))]
    media = Media(MappedTransmissivity(mesh, sections, TRANSMISSIVITY), bands, around, skins, 0.0)
    resistances, rims = [], []
    for field, _ in progress.part(0.1, 1).each(range(len(around))):
        medium = _with_skins(again, media[field], np.exp(errors[field]))
        resistances.append(medium.skins / (again.equations.well_angles @ medium.transmissivity))
        rims.append(_steady_rim(mesh, medium))
        if not field:
            response = again.solve(medium)
    matrix, calibrated = np.array([each.matrix for each in around]), []
    in_time = {name: np.array([getattr(each, name) for each in around]) for name in _IN_TIME * bool(duration)}
    for i, (plane, section) in enumerate(zip(planes, sections)):
        wells, own = plane.to_chart(points[host == i]), np.array(resistances)[:, host == i]
        calibration = Calibration(
            plane.name,
            plane.rings or (plane.outline,),
            np.array(rims)[:, i],
            matrix,
            wells,
            own,
            tests.radius,
            duration,
            in_time,
        )
        calibrated.append(replace(section, calibration=calibration))
    return calibrated, again, response


def _with_skins(tests: CrossHole, medium: Medium, factors: Floats) -> Medium:
    """With each pumped well's skin moved, by least squares, until the level of its own drawdowns is as observed."""
    readings, fans = tests.readings, tests.equations.well_angles @ medium.transmissivity
    own = np.flatnonzero(readings.pumped & readings.first)
    units = {p: tests.unit_rates(medium, p) for p in set(readings.p[readings.case[own]].tolist())}
    gaps, slopes = np.zeros((2, len(readings.rates)))
    for i in own.tolist():
        well, rates, unit = readings.well[i], readings.rates[:, readings.case[i]], units[readings.p[readings.case[i]]]
        from_rock = unit.from_rock(medium.surroundings, rates != 0)
        slope = (unit.shares @ from_rock[:, well] * (unit.shares @ from_rock @ rates) / fans)[tests.well == well].sum()
        gaps[well] += slope * (factors[i] * readings.drawdown[i] - unit.wells[well] @ from_rock @ rates)
        slopes[well] += slope**2
    moved = medium.skins + (gaps / np.where(slopes, slopes, 1))[tests.well]
    return replace(medium, skins=np.maximum(moved, np.minimum(medium.skins, _LEAST_SKIN)))


def _steady_rim(mesh: NetworkMesh, medium: Medium) -> Floats:
    """Each plane's resistance; for a skirt, that of a ring out to a fixed head, or to where the rock has fed it."""
    around = medium.surroundings
    if not around.beyond:
        return np.full(len(mesh.planes), around.rim)
    radii, typical = np.sqrt(mesh.plane_areas / np.pi), mesh.geometric_means(medium.transmissivity)
    x = np.maximum(radii * np.sqrt(around.at(0).matrix / typical), 1 / _FARTHEST)
    whole = k0e(x) / (x * k1e(x))
    near = np.minimum(np.log1p(around.reach / radii), whole)
    return np.nan_to_num(radii * (near + (whole - near) / around.far) / (around.beyond * typical), nan=1.0)

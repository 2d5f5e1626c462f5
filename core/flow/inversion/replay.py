"""Solve the tests on the finished sections, as "Solve network flow" will, and fit each field's skins."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...field.results.calibration import Calibration
from ...field.results.section import Section
from ...support.arrays import Floats, Ints
from ...support.progress import Progress
from ..forward.surroundings import Surroundings
from ..forward.transmissivity import TRANSMISSIVITY, MappedTransmissivity
from ..mesh.meshing import mesh_network
from .forward import CrossHole
from .readings import Readings

_MOST_STIMULATED = 0.6  # of a well's own drawdown, that a negative skin may take away


def replayed(
    sections: Sequence[Section],
    around: Sequence[Surroundings],
    errors: Floats,
    tests: CrossHole,
    host: Ints,
    progress: Progress,
) -> tuple[list[Section], Floats]:
    """The sections with their calibration, and the drawdowns that their estimate gives.

    `around` has the surroundings of the estimate and of each realisation, and `errors` a row of the relative errors
    that each supposes in the readings. `host` is the plane of each well.
    """
    planes, wells, readings = tests.mesh.planes, tests.mesh.nodes[tests.mesh.well_nodes], tests.readings
    mesh = mesh_network(planes, wells, host, None, tests.radius, progress.part(0, 0.1))
    again, mapped = CrossHole(mesh, readings, tests.radius), MappedTransmissivity(mesh, sections, TRANSMISSIVITY)
    bands = ["estimate", *(f"realisation_{i}" for i in range(1, len(around)))]
    drawdowns = [
        again.solve(mapped.band(band), own).drawdown
        for (band, own), _ in progress.part(0.1, 1).each(list(zip(bands, around)))
    ]
    skins = np.array([_skins(readings, np.exp(own), each) for own, each in zip(errors, drawdowns)])
    rim, matrix = np.array([(each.rim, each.matrix) for each in around]).T
    pumped, calibrated = readings.rates.any(axis=1), []
    for i, (plane, section) in enumerate(zip(planes, sections)):
        own, rings = pumped & (host == i), plane.rings or (plane.outline,)
        calibration = Calibration(
            plane.name, rings, rim, matrix, plane.to_chart(wells[own]), skins[:, own], tests.radius
        )
        calibrated.append(replace(section, calibration=calibration))
    return calibrated, drawdowns[0] + skins[0, readings.well] * readings.own_rate


def _skins(readings: Readings, factors: Floats, in_the_rock: Floats) -> Floats:
    """Each well's resistance in s/m2: what the rock leaves of its own drawdowns, by least squares."""
    count, rate = len(readings.rates), readings.own_rate
    squares = np.bincount(readings.well, rate**2, count)
    observed, rock = (
        np.bincount(readings.well, rate * each, count) / np.where(squares, squares, 1)
        for each in (factors * readings.drawdown, in_the_rock)
    )
    return np.maximum(observed - rock, -_MOST_STIMULATED * np.abs(rock))

"""Orientations measured on the fractures, with a compass or in a borehole."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..geometry.plane import angle_between, normal_from
from ..support.arrays import Bools, Floats, Ints, unit
from ..support.errors import InputError
from ..tables.attitudes import Attitude, read_attitude, read_azimuth
from .exposure import PARALLEL
from .scatter import Clouds

# Degrees, as an sd each way. The instrument is good to 2; the rest is the rock at arm's length, which is not quite
# the fracture's course.
COMPASS_ERROR = 8.0
ZERO_DIP = "dip of 0 taken as unknown"
_STEEP = 60.0  # degrees of plunge


@dataclass(frozen=True, eq=False)
class Orientations:
    places: Floats  # (m, 3)
    normals: Floats  # (m, 3); NaN where it could not be read
    variance: Floats  # of each normal, each way, in radians squared
    labels: Sequence[object] | None
    faults: list[str]  # why each could not be read, or ""
    warnings: list[str]
    holes: Sequence[object] | None  # the borehole of each
    trace: Ints  # the trace that each was taken on; -1 where that is not known
    vertical: Bools  # whether its dip is 90, even if it has no direction

    @classmethod
    def of(
        cls,
        places: Floats | None = None,
        dips: Sequence[object] | None = None,
        dip_dirs: Sequence[object] | None = None,
        labels: Sequence[object] | None = None,
        declination: float | Floats = 0.0,
        holes: Sequence[object] | None = None,
        strikes: Sequence[object] | None = None,
        traces: Sequence[int | None] | None = None,
    ) -> Orientations:
        """From numbers or text. `declination` is added to the directions."""
        if places is None and traces is not None:
            places = np.full((len(traces), 3), np.nan)
        places = np.zeros((0, 3)) if places is None or not len(places) else np.asarray(places, float)
        if places.shape[1:] != (3,):
            raise InputError("The orientations are not an (m, 3) array of easting, northing and elevation.")
        count = len(places)
        dips, empty = () if dips is None else dips, [None] * count
        if dip_dirs is None:
            dip_dirs = () if strikes is None and traces is None else empty
        turns = np.full(count, declination) if np.ndim(declination) == 0 else np.asarray(declination, float)
        columns = {"dips": dips, "dip_dirs": dip_dirs, "labels": labels, "declinations": turns, "holes": holes}
        for name, given in (columns | {"strikes": strikes, "traces": traces}).items():
            if given is not None and len(given) != count:
                raise InputError(f"There are {count} orientations and {len(given)} {name}. Give one for each.")
        if not np.isfinite(turns).all():
            raise InputError("The declination must be a number of degrees.")
        trace = np.array([-1 if each is None else each for each in (empty if traces is None else traces)], int)
        read = [read_attitude(*cells) for cells in zip(dips, dip_dirs, empty if strikes is None else strikes)]
        # A Shapefile stores an empty number as 0. A level plane has no direction, and a line on a map is seldom level.
        level, doubtful = np.array([each.dip == 0 for each in read], bool), trace >= 0
        for given in (dip_dirs, strikes) if not level.all() else ():
            doubtful |= given is not None and np.array([read_azimuth(cell) > 0 for cell in given], bool)
        read = [Attitude(fault=ZERO_DIP) if unknown else each for each, unknown in zip(read, level & doubtful)]
        dip, dip_dir, rounding = np.array([each[:3] for each in read]).reshape(-1, 3).T
        normals = np.array([normal_from(*angles) for angles in zip(np.abs(dip), dip_dir + turns)]).reshape(-1, 3)
        variance = np.radians(COMPASS_ERROR) ** 2 + (np.radians(rounding) * np.sin(np.radians(dip))) ** 2 / 12
        unusual = (
            (dip < 0, "negative, and were taken as that far below the horizontal, towards their dip direction"),
            (dip > 90, "over 90, and were taken as overturned: 100 towards 090 is 80 towards 270"),
            (level & doubtful, "0, on a line or with a direction, and were taken as unknown. If real, write 0.001"),
        )
        warnings = [f"{flags.sum()} of {count} dips are {text}." for flags, text in unusual if flags.any()]
        vertical = np.array([abs(read_attitude(cell, 0).dip) == 90 for cell in dips], bool)
        return cls(places, normals, variance, labels, [each.fault for each in read], warnings, holes, trace, vertical)

    def on_traces(self, traces: Clouds) -> Orientations:
        """Complete the readings that were taken on these traces.

        One with no place is put at its trace's centre. A vertical one strikes along its trace, since a vertical
        fracture can do nothing else, unless the trace is too steep to show a strike.
        """
        if (self.trace >= len(traces.count)).any():
            raise InputError(f"There are {len(traces.count)} traces, and a reading is on trace {self.trace.max()}.")
        on_trace = (self.trace >= 0) & (traces.count[self.trace] > 0)
        unplaced = on_trace & ~np.isfinite(self.places).all(axis=1)
        along = traces.direction[self.trace]
        upright = on_trace & self.vertical & (np.abs(along[:, 2]) < np.sin(np.radians(_STEEP)))
        normals = self.normals.copy()
        normals[upright] = unit(np.cross(along[upright], (0, 0, 1)))
        overruled = (angle_between(normals[upright], self.normals[upright]) > PARALLEL).sum()
        warning = (
            f"{overruled} vertical traces have a dip direction or strike that does not fit their course. Each was "
            "taken to strike along its line."
        )
        return replace(
            self,
            places=np.where(unplaced[:, None], traces.centre[self.trace], self.places),
            normals=normals,
            variance=np.where(upright, np.radians(COMPASS_ERROR) ** 2, self.variance),
            faults=["" if done else fault for done, fault in zip(upright, self.faults)],
            warnings=self.warnings + [warning] * bool(overruled),
        )

"""Collar, survey and interval tables, read into metres."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...core.drilling.columns import resembling, usual_columns
from ...core.drilling.tables import Collars, Intervals, Surveys
from ...core.geometry.frame import Z_UNITS
from ...core.support.arrays import Floats
from ...core.support.errors import InputError, listing
from ...core.tables.coordinates import names_a_position
from ...core.tables.names import plain
from ...core.tables.numbers import NOT_A_NUMBER, censoring, parse_assays
from ...core.tables.units import LENGTH, stated_unit
from ..gis.crs import wkt_with_vertical
from ..reading.site import Site
from ..reading.source import Source
from ..writing.job import Job
from .drill_sheets import use_sheet

_ROLES = ("hole", "from", "to", "depth", "dip", "azimuth", "length", "zone")


def _parameter(role: str) -> str:
    return f"{role.upper()}_FIELD"


class CollarSource(Source):
    """Its coordinate columns, and its CRS, may be named by the user."""

    def __init__(self, job: Job) -> None:
        super().__init__(job, "COLLARS")
        crs = job.algorithm.parameterAsCrs(job.parameters, "CRS", job.context) if job.given("CRS") else None
        if crs is not None and not crs.isValid():
            raise InputError(f"The CRS '{job.parameters['CRS']}' is not known. Give one such as EPSG:32632.")
        if crs is not None:
            if self.wkt and crs != self.crs:
                job.warn(f"{self.title} has another CRS. Its coordinates were taken to be in CRS, and not reprojected.")
            self.crs, self.wkt = crs, wkt_with_vertical(crs, None)

    def points(self, z_field: str | None = None, flat: bool = False) -> Floats:
        plan = [self.job.text("X_FIELD"), self.job.text("Y_FIELD")]
        if not any(plan):
            return super().points(z_field, flat)
        heights = [z_field] if z_field else self.elevation_fields()
        if not all(plan) or len(heights) != 1:
            raise InputError(f"To name the coordinates of {self.title}, give X_FIELD, Y_FIELD and Z_FIELD together.")
        self.axis_fields = [*plan, *heights]
        return np.column_stack([*(self.parsed(name)[0] for name in plan), self.chosen_elevations(heights[0])])


class DrillTables:
    """Opens the tables and finds their columns. Reading `collars` sets the site's frame, so it comes first."""

    def __init__(self, job: Job) -> None:
        self.job = job
        self._choose_sheets()
        self.collar_source, self._intervals = CollarSource(job), Source(job, "INTERVALS")
        self._surveys, self._zones = Source.optional(job, "SURVEYS"), Source.optional(job, "ZONES")
        self._columns = {
            self.collar_source: self._find(self.collar_source, ["hole"], ["dip", "azimuth", "length"]),
            self._intervals: self._find(self._intervals, ["hole", "from", "to"]),
        }
        if self._surveys:
            self._columns[self._surveys] = self._find(self._surveys, ["hole", "depth", "dip", "azimuth"])
        if self._zones:
            self._columns[self._zones] = self._find(self._zones, ["hole", "from", "to", "zone"])
        elif not job.given("CUTOFF"):
            self._columns[self._intervals].update(self._find(self._intervals, [], ["zone"]))
        used = {plain(name) for columns in self._columns.values() for name in columns.values()}
        for name in map(_parameter, _ROLES):
            if job.given(name) and plain(job.text(name)) not in used:
                raise InputError(f"{name} is '{job.text(name)}', but no table that needs it has such a column.")
        self._depth_unit = 1.0

    def _named(self, role: str, names: Sequence[str]) -> list[str]:
        """The column that the user named, or else those with usual names."""
        given = plain(self.job.text(_parameter(role)) or "")
        chosen = [name for name in names if given and plain(name) == given]
        return chosen if chosen or (given and role == "zone") else usual_columns(role, names)

    def _choose_sheets(self) -> None:
        job, value = self.job, plain(self.job.text("VALUE_FIELD") or "")

        def has(header: Sequence[str], *roles: str) -> bool:
            return all(self._named(role, header) for role in ("hole", *roles))

        def is_collars(header: Sequence[str]) -> bool:
            placed = names_a_position(header) or job.text("X_FIELD") in header
            return placed and has(header) and not has(header, "from", "to")

        def is_surveys(header: Sequence[str]) -> bool:
            return has(header, "depth", "dip", "azimuth") and not is_collars(header)

        def is_zones(header: Sequence[str]) -> bool:
            return has(header, "from", "to", "zone")

        def is_intervals(header: Sequence[str]) -> bool:
            if value:
                return has(header, "from", "to") and value in map(plain, header)
            return is_zones(header) if job.given("ZONE_FIELD") else has(header, "from", "to")

        use_sheet(job, "SURVEYS", "SURVEYS" if job.given("SURVEYS") else "COLLARS", is_surveys)
        if job.given("ZONES"):
            use_sheet(job, "ZONES", "ZONES", is_zones)
        elif value and not job.given("CUTOFF"):
            use_sheet(job, "ZONES", "INTERVALS", lambda header: is_zones(header) and not is_intervals(header))
        use_sheet(job, "COLLARS", "COLLARS", is_collars)
        use_sheet(job, "INTERVALS", "INTERVALS", is_intervals)

    def _find(self, source: Source, needed: list[str], optional: Sequence[str] = ()) -> dict[str, str]:
        names, found = source.fields.names(), {}
        for role in (*needed, *optional):
            named = self._named(role, names)
            if role in optional and role != "zone":  # collar tables often have columns that nobody filled in
                named = [name for name in named if any(cell is not None for cell in source.cells(name))]
            if named:
                found[role] = named[0]
            elif role in needed or (role == "zone" and self.job.given("ZONE_FIELD")):
                raise InputError(
                    f"{source.title} has no '{self.job.text(_parameter(role)) or role}' column. Name it as "
                    f"{_parameter(role)}. Its fields are: {listing(names, 40)}."
                )
            rivals = named[1:] if named else resembling(role, names) if role in ("dip", "azimuth") else []
            if rivals and role != "hole":
                self.job.warn(
                    f"{source.title}: '{rivals[0]}' was not used as the {role}. If it should be, name it as "
                    f"{_parameter(role)}."
                )
        if found:
            self.job.say(f"{source.title}: " + ", ".join(f"{role} is '{name}'" for role, name in found.items()) + ".")
        return found

    def _label(self, source: Source, name: str) -> float | None:
        return stated_unit(LENGTH, name, source.unit(name)) if name else None

    def _numbers(self, source: Source, role: str) -> Floats | None:
        name = self._columns[source].get(role)
        if name is None:
            return None
        values = source.parsed(name)[0]
        if role in ("dip", "azimuth"):
            return values
        return values * (Z_UNITS[self.job.choice("LENGTH_UNIT")] or self._label(source, name) or self._depth_unit)

    def _holes(self, source: Source) -> list[object]:
        return source.cells(self._columns[source]["hole"])

    def collars(self, site: Site) -> Collars:
        job, source = self.job, self.collar_source
        points, chosen = site.points(source, job.text("Z_FIELD")), Z_UNITS[job.choice("LENGTH_UNIT")]
        x_unit, _, z_unit = (self._label(source, name) for name in source.axis_fields)
        labels = (
            self._label(table, name)
            for table, columns in self._columns.items()
            for role, name in columns.items()
            if role in ("from", "to", "depth", "length")
        )
        of_collars = Z_UNITS[job.choice("Z_UNIT")] or z_unit or (x_unit if x_unit and x_unit < 1 else None)
        self._depth_unit = chosen or next(filter(None, labels), None) or of_collars or abs(site.home.vertical_unit)
        job.say(
            f"Depths are read in {'metres' if self._depth_unit == 1 else f'units of {self._depth_unit:.6g} m'}"
            f"{'' if chosen else ', unless labelled otherwise; if that is wrong, set LENGTH_UNIT'}. The output's "
            "depths and thicknesses are in metres."
        )
        if not source.wkt and not x_unit and self._depth_unit != 1:
            if chosen:
                scale = np.array([chosen, chosen, 1.0 if of_collars else chosen])
                points = (points + site.frame.origin) * scale - site.frame.origin
            job.warn(
                f"{source.title} has no CRS, so its coordinates were taken "
                + ("in LENGTH_UNIT too, and converted to metres, as the outputs are." if chosen else "as metres.")
                + " If that is wrong, give a CRS, or label its columns as 'X (m)' or 'X (ft)'."
            )
        return Collars(
            self._holes(source), points, *(self._numbers(source, role) for role in ("dip", "azimuth", "length"))
        )

    def surveys(self) -> Surveys | None:
        source = self._surveys
        if source is None:
            return None
        return Surveys(self._holes(source), *(self._numbers(source, role) for role in ("depth", "dip", "azimuth")))

    def zones(self) -> Intervals | None:
        return self._logged(self._zones) if self._zones else None

    def intervals(self) -> Intervals:
        source, name = self._intervals, self.job.text("VALUE_FIELD")
        if not name:
            return self._logged(source)
        cells = source.cells(name)
        (values, reasons), censored = source.numbers(name, parse_assays), censoring(cells)
        unreadable = (reasons == NOT_A_NUMBER) & (censored == 0)
        if unreadable.any():
            self.job.warn(
                f"Features {listing(source.ids(unreadable))} of {source.title} have a '{name}' like "
                f"'{cells[unreadable.argmax()]}', and count as unassayed. Correct any that are grades."
            )
        return replace(self._logged(source), values=values, censored=censored)

    def _logged(self, source: Source) -> Intervals:
        zones = source.labels(self._columns[source].get("zone"))
        return Intervals(self._holes(source), self._numbers(source, "from"), self._numbers(source, "to"), zones=zones)

"""Which column of each drillhole table plays which role, and its numbers in metres and degrees."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

import numpy as np

from ...core.drilling import columns as named
from ...core.drilling import status
from ...core.geometry.frame import Z_UNITS
from ...core.support.arrays import Floats
from ...core.support.errors import InputError, listing
from ...core.tables.attitudes import read_azimuth
from ...core.tables.labels import loose_key
from ...core.tables.names import plain
from ...core.tables.numbers import NumberStyle, parse_numbers
from ...core.tables.units import ANGLE, LENGTH, differ
from ..reading.columns import has_figures
from ..reading.source import Source
from ..reading.units import called, converted, stated_units
from ..writing.job import Job

_NAMEABLE = ("hole", "from", "to", "depth", "dip", "azimuth", "length", "zone")
_DEPTHS = ("from", "to", "depth", "length", "wedge")
_RIVALS = {"dip": status.DIPS, "azimuth": status.AZIMUTHS, "zone": status.ZONES}


def _parameter(role: str) -> str:
    return f"{role.upper()}_FIELD"


class DrillColumns:
    """`understood` has a row of table, role, column and unit for the report, and `doubts` the subjects of warnings."""

    def __init__(self, job: Job) -> None:
        self.job, self.has_crs = job, False
        self.of: dict[Source, dict[str, str]] = {}
        self.understood: list[tuple[str, str, str, str]] = []
        self.doubts: list[str] = []
        self._usual_unit, self._unit_of_hole = 1.0, dict[object, float]()

    def doubt(self, subject: str, warning: str) -> None:
        self.job.warn(warning)
        self.doubts.append(subject)

    def given(self, role: str) -> str:
        is_offered = role in _NAMEABLE and self.job.algorithm.parameterDefinition(_parameter(role))
        return (self.job.text(_parameter(role)) or "") if is_offered else ""

    def named(self, role: str, names: Sequence[str]) -> list[str]:
        """The column that the user named, or else those with usual names."""
        given = plain(self.given(role))
        chosen = [name for name in names if given and plain(name) == given]
        if chosen or (given and role == "zone"):
            return chosen
        usual = named.usual_columns(role, names)
        return named.by_north(usual, self.has_crs) if role == "azimuth" else usual

    def find(self, source: Source, needed: Sequence[str], optional: Sequence[str] = ()) -> None:
        names, found = source.fields.names(), {}
        for role in (*needed, *optional):
            fitting = self.named(role, names)
            if role in optional and not self.given(role):  # tables often have columns that nobody filled in
                fitting = [name for name in fitting if any(cell is not None for cell in source.cells(name))]
            if fitting:
                found[role] = fitting[0]
            elif role in needed or (role == "zone" and self.given(role)):
                raise InputError(
                    f"{source.title} has no '{self.given(role) or role}' column. Name it as {_parameter(role)}. Its "
                    f"fields are: {listing(names, 40)}."
                )
            if role in _NAMEABLE and role != "hole" and not self.given(role):
                self._name_rivals(source, role, fitting)
        self.of.setdefault(source, {}).update(found)
        if found:
            self.job.say(f"{source.title}: " + ", ".join(f"{role} is '{name}'" for role, name in found.items()) + ".")

    def _name_rivals(self, source: Source, role: str, fitting: list[str]) -> None:
        others = named.resembling(role, source.fields.names()) if role in ("dip", "azimuth") else []
        taken = source.cells(fitting[0]) if fitting else None
        for rival in dict.fromkeys([*fitting[1:], *others]):
            if source.cells(rival) != taken and (role == "zone" or has_figures(source, rival)):
                fate = f"{rival!r} was not used as the {role}"
                if fitting:
                    fate = f"'{fitting[0]}' was used as the {role}, and not '{rival}'"
                self.job.warn(f"{source.title}: {fate}. If that is wrong, name it as {_parameter(role)}.")
                if role in _RIVALS:
                    self.doubts.append(_RIVALS[role])
                return

    def check_all_were_found(self) -> None:
        used = {plain(name) for columns in self.of.values() for name in columns.values()}
        for role in _NAMEABLE:
            if self.given(role) and plain(self.given(role)) not in used:
                raise InputError(
                    f"{_parameter(role)} is '{self.given(role)}', but no table that needs it has such a column."
                )

    def note(self, source: Source, role: str, name: str, unit: str = "") -> None:
        self.understood.append((source.name, role, name, unit))

    def cells(self, source: Source, role: str) -> list[object] | None:
        name = self.of[source].get(role)
        if name:
            self.note(source, role, name)
        return source.labels(name)

    def holes(self, source: Source) -> list[object]:
        return self.cells(source, "hole") or []

    def settle_depth_unit(self, otherwise: float) -> float:
        """LENGTH_UNIT; or else, for a column that states none, what any table states for that hole or for most."""
        chosen, stated = Z_UNITS[self.job.choice("LENGTH_UNIT")], Counter[float]()
        for source, columns in self.of.items():
            for name in (name for role, name in columns.items() if role in _DEPTHS):
                try:
                    sizes = stated_units(source, name, LENGTH)
                except InputError:
                    if not chosen:
                        raise
                    continue
                if sizes is not None:
                    stated.update(sizes.tolist())
                    if np.ptp(sizes):
                        self._unit_of_hole.update(zip(map(loose_key, source.cells(columns["hole"])), sizes.tolist()))
        self._usual_unit = chosen or (stated.most_common(1)[0][0] if stated else otherwise)
        if any(differ(size, self._usual_unit) for size in stated):
            how = "as LENGTH_UNIT says" if chosen else "where a hole has no label. If that is wrong, label every table"
            self.doubt(
                status.UNITS,
                f"Depths are labelled as {called(np.array(list(stated)))}, and were read in "
                f"{called(self._usual_unit)} {how}.",
            )
        self.job.say(
            f"Depths are read in {called(self._usual_unit)}"
            f"{'' if chosen else ', unless labelled otherwise; if that is wrong, set LENGTH_UNIT'}. The output's "
            "depths and thicknesses are in metres."
        )
        return self._usual_unit

    def units_of(self, holes: Sequence[object]) -> Floats:
        """In metres: that in which each hole's depths are read where they have no label."""
        if self.job.choice("LENGTH_UNIT") or not self._unit_of_hole:
            return np.full(len(holes), self._usual_unit)
        return np.array([self._unit_of_hole.get(loose_key(hole), self._usual_unit) for hole in holes])

    def depths(self, source: Source, role: str) -> Floats | None:
        columns = self.of[source]
        if role not in columns:
            return None
        sizes = self.units_of(source.cells(columns["hole"]))
        if not self.job.choice("LENGTH_UNIT"):
            own = (stated_units(source, columns[each], LENGTH) for each in (role, *_DEPTHS) if each in columns)
            sizes = next((each for each in own if each is not None), sizes)
        self.note(source, role, columns[role], called(sizes))
        return sizes * source.parsed(columns[role])[0]

    def degrees(self, source: Source, role: str) -> Floats | None:
        name = self.of[source].get(role)
        if name is None:
            return None
        values = source.parsed(name, _parse_bearings if role == "azimuth" else parse_numbers)[0]
        return converted(source, name, values, ANGLE, "degrees")


def _parse_bearings(cells: Sequence[object], style: NumberStyle) -> tuple[Floats, np.ndarray]:
    values, reasons = parse_numbers(cells, style)
    for i in np.flatnonzero(np.isnan(values)):
        values[i] = read_azimuth(cells[i])
    return values, reasons

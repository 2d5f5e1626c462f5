"""Heed the units that a table states for its coordinates."""

from __future__ import annotations

import numpy as np

from ...core.geometry.frame import Frame
from ...core.support.arrays import Floats
from ...core.support.errors import InputError
from ...core.tables.coordinates import stated_length, unknown_unit
from ...core.tables.names import FOOT
from .source import Source

_SAME = 1e-3  # a header's "ft" is whichever foot the CRS uses


def in_layer_units(source: Source, xyz: Floats, wkt: str) -> Floats:
    """The points of a source in the units of its CRS (metres if it has none), from those of its columns."""
    z_unit = source.job.choice("Z_UNIT")
    with source.reporting() as remarks:
        x, y, z = (_stated(source, name) for name in source.axis_fields)
        if not (x or y or z):
            return xyz
        placement = Frame("", np.zeros(3)).for_layer(wkt, z_unit)
        across, up = placement.horizontal_unit, abs(placement.vertical_unit)
        x_name, y_name, z_name = source.axis_fields
        if x and y and _differ(x, y):
            raise InputError(f"'{x_name}' and '{y_name}' are in different units. Give them one.")
        scale, plan = np.ones(3), x or y
        if plan and np.isfinite(across) and _differ(plan, across):
            scale[:2] = plan / across
            remarks.warnings.append(
                f"'{x_name}' and '{y_name}' are in {_called(plan)}, and were converted to {_called(across)}, as the "
                "outputs are. Check that the other layers are in that unit too."
            )
            # Maps in kilometres have their heights in metres.
            if not z and not z_unit and plan < 1:
                z = plan
        if z and _differ(z, up):
            elevations = f"Its elevations ('{z_name}')" if z_name else "Its elevations"
            if z_unit:
                remarks.warnings.append(
                    f"{elevations} are labelled as {_called(z)}, but were taken as {_called(up)}, as Z_UNIT says."
                )
            else:
                scale[2] = z / up
                remarks.warnings.append(
                    f"{elevations} were taken as {_called(z)}, and converted to {_called(up)}, as the outputs are. "
                    "If that is wrong, or the other layers' are in that unit too, set Z_UNIT."
                )
    return xyz * scale


def in_metres(source: Source, name: str, lengths: Floats) -> Floats:
    """A field's lengths, which are in metres unless its name or a units row says otherwise."""
    unit = _stated(source, name) or 1.0
    if unit != 1:
        source.job.warn(f"'{name}' of {source.title} is labelled as {_called(unit)}, and was converted to metres.")
    return unit * lengths


def _stated(source: Source, name: str) -> float | None:
    unit = source.unit(name) if name else ""
    unknown = unknown_unit(name, unit)
    if unknown:
        source.job.warn(
            f"{source.title}: '{unknown}' on the column '{name}' is not a known unit of length, and was ignored. If it "
            "is a unit, convert the column to metres."
        )
    return stated_length(name, unit)


def _differ(first: float, second: float) -> bool:
    return abs(first / second - 1) > _SAME


def _called(metres: float) -> str:
    return "metres" if metres == 1 else "feet" if not _differ(metres, FOOT) else f"units of {metres:g} m"

"""Check the collars and surveys, and lay out the holes."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..support.arrays import Bools, Floats, Ints, length
from ..support.errors import InputError
from .desurvey import Paths, direction_of, dogleg
from .register import Register
from .status import BAD_SURVEY, DUPLICATE_COLLAR, NO_COLLAR
from .tables import DEEPEST, Collars, Surveys, is_depth

_SAME_COLLAR = 0.01  # metres
_MOSTLY = 0.8  # of the dips; with fewer positive, they are taken for the upward holes of a mine
_SHARP, _IMPOSSIBLE = np.radians([20.0, 75.0])  # between one station and the next
_LEVEL = 10.0  # degrees


@dataclass(frozen=True, eq=False)
class Holes:
    """An entry for each hole of the register."""

    paths: Paths
    stated_length: Floats  # NaN where the collar table gives none
    fault: np.ndarray  # the status that bars all of a hole's intercepts, or ""


def lay_out(register: Register, collars: Collars, surveys: Surveys, dip_sign: int) -> Holes:
    fault = np.full(len(register), "", object)
    rows = _collar_rows(register, collars, fault)

    def by_hole(column: Floats) -> Floats:
        return np.concatenate([column, np.full((1, *column.shape[1:]), np.nan)])[rows]

    hole, depth = register.numbers(surveys.holes), surveys.column("depths")
    dip, azimuth = surveys.column("dips"), surveys.column("azimuths")
    usable = (hole >= 0) & is_depth(depth) & _is_direction(dip, azimuth)
    endless = depth >= DEEPEST
    outcome = "They were taken to stand for the end of the hole, which runs straight on from the survey before."
    register.report(hole[endless], "", "Surveys deeper than any hole", outcome, warn=False)
    outcome = "They were left out. Give each a hole, a depth, a dip from -90 to 90 and an azimuth."
    register.report(hole[~usable & ~endless], "unreadable survey", "Surveys that cannot be read", outcome)
    collar_dip, collar_azimuth = by_hole(collars.column("dips")), by_hole(collars.column("azimuths"))
    aimed = _is_direction(collar_dip, collar_azimuth)
    meant = ~aimed & (np.isfinite(collar_dip) | (np.nan_to_num(collar_azimuth) != 0))
    outcome = "They were left out. Give each a dip from -90 to 90 and an azimuth."
    register.report(np.flatnonzero(meant), "unreadable survey", "Collar directions that cannot be read", outcome)
    meant[hole[hole >= 0]] = True

    order = np.flatnonzero(usable)[np.lexsort((depth[usable], hole[usable]))]
    hole, depth, dip, azimuth = hole[order], depth[order], dip[order], azimuth[order]
    surveyed, first = np.unique(hole, return_index=True)
    survey_down, collar_down = _dip_signs(register, dip[first], collar_dip[surveyed], collar_dip[aimed], dip_sign)
    direction = direction_of(survey_down * dip, np.nan_to_num(azimuth))
    at_collar = np.tile([0.0, 0.0, -1.0], (len(register), 1))
    at_collar[surveyed] = direction[first]
    at_collar[aimed] = direction_of(collar_down * collar_dip[aimed], np.nan_to_num(collar_azimuth[aimed]))

    straight = (rows >= 0) & ~np.isin(np.arange(len(register)), surveyed)
    fault[straight & ~aimed & meant] = BAD_SURVEY
    for chosen, way, warn in (
        (straight & aimed, "straight, in their collar's direction", False),
        (straight & ~aimed & ~meant, "vertical. If they are not, give their SURVEYS", True),
    ):
        register.report(np.flatnonzero(chosen), "no survey", "Holes without a survey", f"They are {way}.", warn)
    paths = Paths.through(by_hole(collars.column("points")), *_stations(register, hole, depth, direction, at_collar))
    bend = dogleg(paths.direction, paths.ahead)
    outcome = "Check their dips' signs and their azimuths."
    register.report(paths.hole[bend > _SHARP], "sharp bend", "Bends of over 20 degrees between two surveys", outcome)
    fault[paths.hole[(bend > _IMPOSSIBLE) & (fault[paths.hole] == "")]] = BAD_SURVEY
    lengths = by_hole(collars.column("lengths"))
    return Holes(paths, np.where(is_depth(lengths) & (lengths > 0), lengths, np.nan), fault)


def _collar_rows(register: Register, collars: Collars, fault: np.ndarray) -> Ints:
    """Each hole's row of the collar table, or -1."""
    hole, points = register.numbers(collars.holes), collars.column("points")
    if points.shape != (len(hole), 3):
        raise InputError("Collars.points must have the shape (n, 3).")
    register.report(hole[hole < 0], "", "Collars without a hole id", "They were left out.")
    placed = np.flatnonzero((hole >= 0) & np.isfinite(points).all(axis=1))
    rows = np.full(len(register), -1)
    found, first = np.unique(hole[placed], return_index=True)
    rows[found] = placed[first]
    repeats = placed[rows[hole[placed]] != placed]
    whole = np.nan_to_num(np.column_stack([points, collars.column("dips"), collars.column("azimuths")]))
    differs = length(whole[repeats] - whole[rows[hole[repeats]]]) > _SAME_COLLAR
    register.report(hole[repeats[~differs]], "repeated collar", "Collars given twice alike", "The first was used.")
    outcome = "Their intercepts cannot be used. Remove the wrong rows, or give each hole its own id."
    register.report(hole[repeats[differs]], DUPLICATE_COLLAR, "Duplicate collars that disagree", outcome)
    outcome = "They have no position. Add them to the collars with X, Y and Z, or correct their ids."
    register.report(np.flatnonzero(rows < 0), NO_COLLAR, "Holes without a collar", outcome)
    fault[hole[repeats[differs]]], fault[rows < 0] = DUPLICATE_COLLAR, NO_COLLAR
    return rows


def _is_direction(dip: Floats, azimuth: Floats) -> Bools:
    """A vertical hole needs no azimuth."""
    return (np.abs(dip) == 90) | ((np.abs(dip) < 90) & (np.abs(azimuth) <= 360))


def _dip_signs(register: Register, first: Floats, beside: Floats, at_collars: Floats, dip_sign: int) -> tuple[int, int]:
    """The sign of a downward dip in the surveys and in the collars. `beside` is the collar's dip for each `first`."""
    dips, remarks = first if len(first) else at_collars, register.remarks
    if len(dips) and np.median(np.abs(dips)) < _LEVEL:
        remarks.warnings.append(
            "Most holes are nearly horizontal. If their angles are from the vertical, give 90 less each as the dip."
        )
    if dip_sign or not dips.any():
        return (1, 1) if dip_sign == 2 else (-1, -1)
    down = 1 if (dips > 0).sum() > _MOSTLY * (dips != 0).sum() else -1
    upward = int((dips * down < 0).sum())
    (remarks.warnings if upward else remarks.notes).append(
        f"{'Positive' if down > 0 else 'Negative'} dips were taken to point down, so {upward} of {len(dips)} holes "
        "start upward. If that is wrong, set DIP_SIGN."
    )
    agreement = np.nansum(np.sign(first * beside))
    if agreement < 0 or (agreement == 0 and len(at_collars) and (at_collars * down < 0).all()):
        remarks.warnings.append(
            "The collars' dips have the other sign from the surveys', and were turned over. If that is wrong, set "
            "DIP_SIGN."
        )
        return down, -down
    return down, down


def _stations(
    register: Register, hole: Ints, depth: Floats, direction: Floats, at_collar: Floats
) -> tuple[Ints, Floats, Floats]:
    """The sorted surveys, one to a depth, with a station at the collar of each hole that has none there."""
    repeat = (np.diff(hole, prepend=-1) == 0) & (np.diff(depth, prepend=-1) == 0)
    register.report(hole[repeat], "repeated survey", "Surveys that repeat a depth", "The first of each was used.")
    lacking = np.setdiff1d(np.arange(len(register)), hole[depth == 0])
    hole, depth = np.r_[hole[~repeat], lacking], np.r_[depth[~repeat], np.zeros(len(lacking))]
    order = np.lexsort((depth, hole))
    return hole[order], depth[order], np.vstack([direction[~repeat], at_collar[lacking]])[order]

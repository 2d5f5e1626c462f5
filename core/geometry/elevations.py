"""Elevations that only stand for "unknown"."""

from __future__ import annotations

import numpy as np

from ..support.arrays import Bools, Floats

_CODES = (-9999.0, -99999.0, -999999.0, -32767.0, -32768.0)
_RELIEF = 100.0  # how far below or above all the others any real point may lie
_LEVEL_HEIGHT = 5.0  # a drive's height, with its gradient
_LEVEL_SPACING = 500.0  # how much further apart two sampled levels of one mine may lie


def unknown_elevations(xyz: Floats) -> Bools:
    """NaN, no-data codes, and zeros that cannot be real: all of them, or ones far from every other elevation.

    Zeros may lie the further off, the more the others spread, and the more both look like mine levels. Any limit
    has its near misses, so tell the user of zeros that are dropped, and of those that `doubtful_zeros` finds.
    """
    z = xyz[:, 2]
    unknown, zeros, others = _sort_out(z)
    if zeros.any() and len(others):
        fullest_level = (np.searchsorted(others, others + _LEVEL_HEIGHT) - np.arange(len(others))).max()
        # Zeros make a level of their own once they are half as many as the samples on another.
        like_levels = min(fullest_level, 2 * zeros.sum()) / len(others)
        if np.abs(others).min() <= _RELIEF + 3 * np.ptp(others) + _LEVEL_SPACING * like_levels:
            return unknown
    return unknown | zeros


def doubtful_zeros(xyz: Floats) -> Bools:
    """Zeros that the other elevations do not bear out: they stand apart, or pile up as no other value does."""
    _, zeros, others = _sort_out(xyz[:, 2])
    if not zeros.any() or not len(others):
        return np.zeros(len(xyz), bool)
    commonest = np.unique(others, return_counts=True)[1].max()
    piled_up = zeros.sum() > max(3 * commonest, len(others) / 10)
    return zeros & bool(_stand_apart(others) or piled_up)


def zeros_are_fill(cells: Floats) -> bool:
    """Whether a DEM's zeros are padding. Real ground that reaches zero also has the elevations in between."""
    others = _sort_out(cells.ravel())[2]
    return bool(len(others)) and _stand_apart(others)


def is_code(z: Floats) -> Bools:
    """Whether each elevation is NaN or a usual code for no data."""
    return ~(np.abs(z) < 1e30) | np.isin(z, _CODES)


def _stand_apart(others: Floats) -> bool:
    """Whether zero is further from these sorted elevations than they are from each other."""
    widest_step = np.diff(others).max(initial=0)
    return bool(np.abs(others).min() > min(2 * widest_step + _LEVEL_HEIGHT, _RELIEF + widest_step / 2))


def _sort_out(z: Floats) -> tuple[Bools, Bools, Floats]:
    """Which are NaN or codes, which are zero, and the rest in order."""
    coded = is_code(z)
    return coded, z == 0, np.sort(z[~coded & (z != 0)])

"""What a piece of vein holds, along the first axis of an array: tonnes, volume, and tonnes times each grade.

On a square metre, the volume is the true thickness. Unlike grades, amounts add up.
"""

from __future__ import annotations

import numpy as np

from ..support.arrays import Bools, Floats

TONNES, VOLUME, MAIN = 0, 1, 2  # the other metals follow the main one


def shortfall(thickness: Floats, width: float) -> Floats:
    """The metres of wall rock that make up a mining width. Where there is no vein, nothing is mined."""
    return np.where(thickness > 0, np.maximum(width - thickness, 0), 0.0)


def diluted(amounts: Floats, wall_rock: Floats, density: float) -> Floats:
    amounts = amounts.copy()
    amounts[TONNES] += density * wall_rock
    amounts[VOLUME] += wall_rock
    return amounts


def equivalent(amounts: Floats, factors: Floats) -> Floats:
    """Tonnes times the grade to which cutoffs apply, with a factor for each metal."""
    return np.tensordot(factors, amounts[MAIN:], 1)


def above(amounts: Floats, area: Floats, factors: Floats, cutoff: float) -> Floats:
    """The sums of the amounts, and then of the `area`, over the pieces (the second axis) that reach a cutoff."""
    ore: Bools = np.ones(amounts.shape[1:], bool)
    if cutoff > 0:
        ore = (equivalent(amounts, factors) >= (1 - 1e-6) * cutoff * amounts[TONNES]) & (amounts[TONNES] > 0)
    return np.array([*(area @ (ore * each) for each in amounts), area @ ore])

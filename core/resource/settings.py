"""What a user may set for a resource estimate."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..support.errors import InputError
from ..tables.codes import LIKELY_DENSITY

_FEWEST_REALISATIONS = 20  # fewer cannot show a 90 % interval


@dataclass(frozen=True)
class ResourceSettings:
    """The parameters of "Estimate tonnage and grade". Lengths are in metres, and None means "choose for me".

    Attributes:
        density: In t/m3.
        cutoffs: Block grades at or above which to report.
        block_size: The side of a block on the vein. Left alone, it is about half the spacing of the intercepts.
        top_cut: Cap the intercepts' grades first.
        realisations: How many veins to simulate.
        tolerance: How far from a plane an intercept may lie.
        seed: Decides the realisations.

    >>> ResourceSettings(cutoffs=(0, 2.5)).density
    2.7
    """

    density: float = 2.7
    cutoffs: Sequence[float] = (0.0,)
    block_size: float | None = None
    top_cut: float | None = None
    realisations: int = 200
    tolerance: float | None = None
    seed: int = 0

    def __post_init__(self) -> None:
        if not LIKELY_DENSITY[0] <= self.density <= LIKELY_DENSITY[1]:
            raise InputError(f"DENSITY is in t/m3, such as 2.7. No rock has a density of {self.density:g}.")
        if not len(self.cutoffs) or not all(0 <= cutoff < np.inf for cutoff in self.cutoffs):
            raise InputError("CUTOFFS must be one or more grades, none of them negative.")
        for name in ("block_size", "top_cut"):
            if getattr(self, name) is not None and not getattr(self, name) > 0:
                raise InputError(f"{name.upper()} must be above zero, or empty.")
        if self.realisations < _FEWEST_REALISATIONS:
            raise InputError(f"REALISATIONS must be at least {_FEWEST_REALISATIONS}, to give a 90 % interval.")


def parse_cutoffs(text: str) -> list[float]:
    """Numbers between commas, semicolons or spaces. A comma between digits is a decimal mark if others separate."""
    text = text.strip().strip("[]()")
    if "." not in text and re.search(r"[;\s]", text):
        text = re.sub(r"(?<=\d),(?=\d)", ".", text)
    try:
        return sorted({float(word) for word in re.split(r"[,;\s]+", text) if word}) or [0.0]
    except ValueError:
        raise InputError(f"CUTOFFS is '{text}'. Give grades without units, such as '0, 2, 5'.") from None

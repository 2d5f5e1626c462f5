"""Round numbers, for legends, contours and layouts."""

from __future__ import annotations

import math


def round_step(least: float) -> float:
    """The smallest of 1, 2 or 5 times a power of ten that is no less than this."""
    power = math.floor(math.log10(least))
    return next(step for digit in (1, 2, 5, 10) if (step := float(f"{digit}e{power}")) >= least * (1 - 1e-9))


def round_levels(low: float, high: float, most: int = 10) -> list[float]:
    """Evenly spaced round numbers from `low` or below to `high` or above, with about `most` steps or fewer."""
    if not high - low > 1e-12 * abs(high):
        low, high = low - (abs(low) or 1) / 100, high + (abs(high) or 1) / 100
    step = round_step((high - low) / most)
    counts = range(math.floor(low / step + 1e-9), math.ceil(high / step - 1e-9) + 1)
    return [round(count * step, 1 - math.floor(math.log10(step))) for count in counts]


def level_text(level: float) -> str:
    """A round number with all its digits, so that close ones read differently."""
    return f"{level:.12g}"

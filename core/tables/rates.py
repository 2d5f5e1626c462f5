"""The unit of a column of pumping rates."""

from __future__ import annotations

import re

_VOLUMES = {"m3": 1.0, "l": 1e-3, "ml": 1e-6}
_TIMES = {"s": 1, "sec": 1, "min": 60, "h": 3600, "hr": 3600, "d": 86_400, "day": 86_400}
_SHORT = {"lps": 1e-3, "lpm": 1e-3 / 60, "gpm": 3.785411784e-3 / 60}
_UNIT = re.compile(
    rf"(?:^|[\W_])(?:({'|'.join(_VOLUMES)})[\W_]*(?:per[\W_]*)?({'|'.join(_TIMES)})|({'|'.join(_SHORT)}))\W*$"
)


def stated_rate(label: str) -> float | None:
    """How many m3/s the unit is that a column's name or unit ends in, like "Q (L/s)" or "rate_m3d"."""
    found = _UNIT.search(label.casefold().replace("³", "3").replace("^", ""))
    if not found:
        return None
    return _SHORT[found[3]] if found[3] else _VOLUMES[found[1]] / _TIMES[found[2]]

"""What the library raises, and the limits it refuses to exceed."""

from __future__ import annotations

from collections.abc import Sequence

MAX_GRID_SIZE = 2048
MAX_NODES = 40_000_000
MAX_SAMPLES = 1_000_000
MAX_VERTICES = 10_000_000
MAX_SIMULATED_VALUES = 250_000_000
MAX_PAIRS = 5_000_000
MAX_WIREFRAME_BYTES = 400_000_000
MAX_TRIANGLES = 2_000_000
MAX_PIECES = 2_000


class InputError(ValueError):
    """The input cannot be used. The message says why, and what to do.

    >>> from fracinv.core import FieldSettings
    >>> try:
    ...     FieldSettings(wedges=4)
    ... except InputError as error:
    ...     print(error)
    WEDGES must be a multiple of 3 (3, 6, 9 or 12), not 4.
    """


def check_limit(count: float, limit: int, what: str, remedy: str) -> None:
    """Refuse work that would exhaust memory, before any is taken."""
    if count > limit:
        raise InputError(f"{count:,.0f} {what} is above the limit of {limit:,}. {remedy}")


def listing(items: Sequence, most: int = 8) -> str:
    """Name the first few items of a list in a message."""
    more = f" and {len(items) - most} more" if len(items) > most else ""
    return ", ".join(str(item) for item in items[:most]) + more

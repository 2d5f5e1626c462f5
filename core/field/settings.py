"""What a user may set for a reconstruction. None means "choose for me"."""

from __future__ import annotations

from dataclasses import dataclass

from ..errors import MAX_GRID_SIZE, InputError, check_limit
from .catalogue import METHODS


@dataclass(frozen=True)
class FieldSettings:
    """The parameters of "Reconstruct plane field". Lengths are in metres."""

    method: int = 0
    log10: bool = False
    couple: bool = True
    grid_size: int = 128
    tolerance: float | None = None
    range: float | None = None
    sparsity: float | None = None
    graph_weight: float | None = None
    wedges: int | None = None
    max_iterations: int | None = None
    seed: int = 0

    def __post_init__(self) -> None:
        if self.method not in range(len(METHODS)):
            raise InputError(f"METHOD must be a number from 0 to {len(METHODS) - 1}, not {self.method}.")
        if self.grid_size < 4:
            raise InputError("GRID_SIZE must be at least 4.")
        check_limit(self.grid_size, MAX_GRID_SIZE, "nodes along a side", "Lower GRID_SIZE.")
        if self.wedges is not None and self.wedges not in (3, 6, 9, 12):
            raise InputError(f"WEDGES must be a multiple of 3 (3, 6, 9 or 12), not {self.wedges}.")
        for name in ("range", "max_iterations"):
            if getattr(self, name) is not None and not getattr(self, name) > 0:
                raise InputError(f"{name.upper()} must be above zero. Leave it empty to have it chosen.")
        for name in ("tolerance", "sparsity", "graph_weight", "seed"):
            if getattr(self, name) is not None and not getattr(self, name) >= 0:
                raise InputError(f"{name.upper()} must not be negative.")

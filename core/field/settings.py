"""What a user may set for a reconstruction. None means "choose for me"."""

from __future__ import annotations

import math
from dataclasses import dataclass

from ..support.errors import MAX_GRID_SIZE, InputError, check_limit
from .catalogue import Method


class _Unset(int):
    """Reads as its number, and tells the library that nobody asked for it."""


_USUAL_GRID_SIZE = _Unset(128)


def _named(text: str) -> Method:
    wanted = "_".join(text.upper().replace("-", " ").split())
    for method in Method:
        if wanted in (method.name, "_".join(method.label.upper().split())):
            return method
    names = ", ".join(method.name.lower() for method in Method)
    raise InputError(f"There is no method named '{text}'. The names are {names}.")


@dataclass(frozen=True)
class FieldSettings:
    """The parameters of "Reconstruct plane field". Lengths are in metres, and None means "choose for me".

    Attributes:
        method: A `Method`, its number, or its name in any case, such as "gmrf" or "ordinary kriging".
        log10: Map the logarithm of the values.
        couple: Make planes agree where they intersect.
        grid_size: Nodes along a plane's longer side. Left alone it is 128, or more where the samples need that.
        tolerance: How far from a plane a sample may lie.
        range: The distance at which correlation is nearly gone.
        sparsity, wedges, max_iterations: The curvelet term's weight (lambda), its directions, and ADMM's cap.
        graph_weight: The trace-graph term's weight (gamma).
        seed: Decides the cross-validation folds and any realisations.
        cell_size: The side of a cell. It overrides `grid_size`.
        lower_bound, upper_bound: What values cannot pass. The lower is 0 by itself where no sample is negative.
        detection_limit: For non-detects that state none. Left alone, it is the least detected value.
        robust: Discount blunders.
        top_cut: Cap the values first. Like the bounds and the limit, it is in the units of the samples.
        curved: Follow each fracture's relief, where its traces and samples show some.
        clip: Map only inside each plane's polygon.
        margin: How far to map beyond the outline. Left alone, it is 5 % of the plane's size, or 0 with `clip`.

    >>> FieldSettings(Method.GMRF, cell_size=2.0) == FieldSettings("gmrf", cell_size=2.0)
    True
    """

    method: int = 0
    log10: bool = False
    couple: bool = True
    grid_size: int = _USUAL_GRID_SIZE
    tolerance: float | None = None
    range: float | None = None
    sparsity: float | None = None
    graph_weight: float | None = None
    wedges: int | None = None
    max_iterations: int | None = None
    seed: int = 0
    cell_size: float | None = None
    lower_bound: float | None = None
    upper_bound: float | None = None
    detection_limit: float | None = None
    robust: bool = True
    top_cut: float | None = None
    curved: bool = True
    clip: bool = False
    margin: float | None = None

    @property
    def chooses_grid(self) -> bool:
        """Whether grids may be refined beyond `grid_size`, where that would lose what the samples show."""
        return self.cell_size is None and isinstance(self.grid_size, _Unset)

    def __post_init__(self) -> None:
        if self.grid_size is None:
            object.__setattr__(self, "grid_size", _USUAL_GRID_SIZE)
        if isinstance(self.method, str):
            object.__setattr__(self, "method", _named(self.method))
        if self.method not in range(len(Method)):
            raise InputError(f"METHOD must be a number from 0 to {len(Method) - 1}, not {self.method}.")
        if self.grid_size < 4:
            raise InputError("GRID_SIZE must be at least 4.")
        check_limit(self.grid_size, MAX_GRID_SIZE, "nodes along a side", "Lower GRID_SIZE.")
        if self.wedges is not None and self.wedges not in (3, 6, 9, 12):
            raise InputError(f"WEDGES must be a multiple of 3 (3, 6, 9 or 12), not {self.wedges}.")
        for name in ("range", "max_iterations", "cell_size", "detection_limit"):
            if getattr(self, name) is not None and not getattr(self, name) > 0:
                raise InputError(f"{name.upper()} must be above zero. Leave it empty to have it chosen.")
        for name in ("tolerance", "sparsity", "graph_weight", "seed", "margin"):
            if getattr(self, name) is not None and not getattr(self, name) >= 0:
                raise InputError(f"{name.upper()} must not be negative.")
        lower = -math.inf if self.lower_bound is None else self.lower_bound
        for name in ("upper_bound", "top_cut"):
            if getattr(self, name) is not None and not getattr(self, name) > (max(lower, 0) if self.log10 else lower):
                raise InputError(f"{name.upper()} must be above LOWER_BOUND, and under the log transform above zero.")

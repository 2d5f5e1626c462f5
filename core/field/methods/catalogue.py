"""The list of methods. It imports no library, so that dialogs open even where one is missing."""

from __future__ import annotations

from dataclasses import dataclass
from importlib import import_module
from typing import Any, Callable


@dataclass(frozen=True)
class Method:
    """`entry` names a function (problem, settings, progress) -> Fit in the `methods` package."""

    name: str
    entry: str
    needs_traces: bool = False
    on_grid: bool = False  # its model is defined on the grid, which must so be chosen first

    def load(self) -> Callable[..., Any]:
        module, function = self.entry.split(".")
        return getattr(import_module(f".{module}", __package__), function)


# A method's position is its METHOD number in users' models: only ever append.
METHODS = (
    Method("Automatic", "automatic.fit"),
    Method("Ordinary kriging", "ordinary_kriging.fit"),
    Method("GMRF/SPDE", "gmrf.fit", on_grid=True),
    Method("GMRF + curvelets", "penalised.fit_curvelets", on_grid=True),
    Method("GMRF + graph prior", "penalised.fit_graph", needs_traces=True, on_grid=True),
    Method("GMRF + curvelets + graph prior", "penalised.fit_both", needs_traces=True, on_grid=True),
    Method("Trace corridors", "corridors.fit", needs_traces=True),
    Method("Local anisotropy", "anisotropy.fit"),
)
AUTOMATIC, KRIGING, GMRF, CURVELETS = range(4)

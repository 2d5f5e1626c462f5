"""The list of methods. It imports no library, so that dialogs open even where one is missing."""

from __future__ import annotations

from enum import IntEnum
from importlib import import_module
from typing import Any, Callable


class Method(IntEnum):
    """The values of METHOD. A plain number serves wherever one of these does.

    >>> Method.AUTOMATIC == 0, Method(6).label, Method.GRAPH_PRIOR.needs_traces
    (True, 'Trace corridors', True)
    """

    label: str
    entry: str  # "module.function" in this package, for a function (problem, settings, progress) -> Fit
    needs_traces: bool

    # The numbers are in users' models: only ever append.
    AUTOMATIC = 0, "Automatic", "candidates.automatic"
    ORDINARY_KRIGING = 1, "Ordinary kriging", "candidates.ordinary_kriging"
    GMRF = 2, "GMRF/SPDE", "candidates.gmrf"
    CURVELETS = 3, "GMRF + curvelets", "penalised.fit_curvelets"
    GRAPH_PRIOR = 4, "GMRF + graph prior", "penalised.fit_graph", True
    CURVELETS_AND_GRAPH_PRIOR = 5, "GMRF + curvelets + graph prior", "penalised.fit_both", True
    TRACE_CORRIDORS = 6, "Trace corridors", "candidates.trace_corridors", True
    LOCAL_ANISOTROPY = 7, "Local anisotropy", "candidates.local_anisotropy"

    def __new__(cls, number: int, label: str = "", entry: str = "", needs_traces: bool = False) -> Method:
        method = int.__new__(cls, number)
        method._value_, method.label, method.entry, method.needs_traces = number, label, entry, needs_traces
        return method

    @property
    def takes_real_values(self) -> bool:
        """Whether it handles blunders, limits, skew and planes that disagree. The others stay as published."""
        return self in (Method.AUTOMATIC, Method.TRACE_CORRIDORS, Method.LOCAL_ANISOTROPY)

    def load(self) -> Callable[..., Any]:
        module, function = self.entry.split(".")
        return getattr(import_module(f".methods.{module}", __package__), function)

"""Traces as they arrive: lines or lists of parts, cleaned and laid out as one array of vertices."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..support.arrays import Floats, Ints
from ..support.errors import MAX_VERTICES, InputError, check_limit
from ..support.progress import SILENT, Progress
from .polylines import without_repeats


@dataclass(frozen=True, eq=False)
class Parts:
    """The usable parts of some traces, and the trace that each belongs to."""

    lines: list[Floats]
    trace: Ints
    trace_count: int

    @classmethod
    def of(cls, traces: Sequence[Any], progress: Progress = SILENT) -> Parts:
        """A trace is an (n, 3) array, or a list of them. Vertices that repeat or are not finite are dropped."""
        lines, owners, vertices = [], [], 0
        for i, trace in enumerate(traces):
            if i % 2000 == 0:
                progress(i / len(traces))
            for part in trace if len(trace) and np.ndim(trace[0]) == 2 else [trace]:
                line = np.asarray(part, float)
                if line.size and line.shape[1:] != (3,):
                    raise InputError(f"Trace {i} is not an (n, 3) array of easting, northing and elevation.")
                vertices += len(line)
                line = without_repeats(line[np.isfinite(line).all(axis=1)]) if line.size else line
                if len(line) > 1:
                    lines.append(line)
                    owners.append(i)
            check_limit(vertices, MAX_VERTICES, "trace vertices", "Simplify the traces, or work on part of the site.")
        return cls(lines, np.array(owners, int), len(traces))

    def vertices(self) -> tuple[Floats, Ints]:
        """All vertices and the part of each. A ring's closing vertex is not counted twice."""
        lines = [line[:-1] if len(line) > 2 and (line[0] == line[-1]).all() else line for line in self.lines]
        return np.vstack([np.zeros((0, 3)), *lines]), np.repeat(np.arange(len(lines)), [len(line) for line in lines])

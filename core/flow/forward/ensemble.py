"""The flow in each realisation of the field, kept as its spread."""

from __future__ import annotations

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass

import numpy as np

from ...support.arrays import Floats
from ...support.parallel import run_all
from ...support.progress import Progress
from .surroundings import Surroundings
from .system import Balance, FlowSystem
from .transmissivity import MappedTransmissivity

_MOST_JOBS = 16  # each returns two sums over the nodes, and not every realisation's heads


@dataclass(frozen=True, eq=False)
class Ensemble:
    head_sd: Floats  # at each node
    well_head: Floats  # (realisations, points)
    well_rate: Floats
    drain_rate: Floats  # (realisations, inflows)
    balances: list[Balance]


@dataclass(frozen=True, eq=False)
class Realisation:
    band: str
    surroundings: Surroundings
    skins: Floats


def solve_realisations(
    system: FlowSystem,
    mapped: MappedTransmissivity,
    realisations: Sequence[Realisation],
    head: Floats,
    progress: Progress,
    executor: Executor | None,
) -> Ensemble:
    """`head` is the estimate's. Departures from it are summed, so that the sd loses no precision."""
    count = len(realisations)
    shares = np.array_split(np.arange(count), min(count, _MOST_JOBS))
    jobs = [(system, mapped, [realisations[i] for i in share], head) for share in shares]
    moments, rows = zip(*run_all(_solve_some, jobs, progress, executor))
    total, squares = np.sum(moments, axis=0)
    well_head, well_rate, drain_rate, balances = zip(*(row for some in rows for row in some))
    variance = np.maximum(squares - total**2 / count, 0) / (count - 1)
    return Ensemble(np.sqrt(variance), np.array(well_head), np.array(well_rate), np.array(drain_rate), list(balances))


def _solve_some(
    job: tuple[FlowSystem, MappedTransmissivity, list[Realisation], Floats], progress: Progress
) -> tuple[Floats, list[tuple[Floats, Floats, Floats, Balance]]]:
    system, mapped, realisations, head = job
    moments, rows = np.zeros((2, len(head))), []
    for each, _ in progress.each(realisations):
        solution = system.solve(mapped.band(each.band), each.surroundings, each.skins)
        moments += [solution.head - head, (solution.head - head) ** 2]
        rows.append((solution.well_head, solution.well_rate, solution.drain_rate, solution.balance))
    return moments, rows

"""The flow in each realisation of the field, kept as its spread."""

from __future__ import annotations

from concurrent.futures import Executor
from dataclasses import dataclass

import numpy as np

from ...support.arrays import Floats
from ...support.parallel import run_all
from ...support.progress import Progress
from .media import Media
from .system import Balance, FlowSystem

_MOST_JOBS = 16  # each returns two sums over the nodes, and not every realisation's heads


@dataclass(frozen=True, eq=False)
class Ensemble:
    head_sd: Floats  # at each node
    well_head: Floats  # (realisations, points)
    well_rate: Floats
    drain_rate: Floats  # (realisations, inflows)
    balances: list[Balance]


def solve_realisations(
    system: FlowSystem, media: Media, heads: Floats, progress: Progress, executor: Executor | None
) -> list[Ensemble]:
    """For each time. Departures from the estimate's `heads` are summed, so that the sd loses no precision."""
    count = media.realisations
    shares = np.array_split(1 + np.arange(count), min(count, _MOST_JOBS))
    moments, rows = zip(
        *run_all(_solve_some, [(system, media, own.tolist(), heads) for own in shares], progress, executor)
    )
    total, squares = np.sum(moments, axis=0)
    sds, ensembles = np.sqrt(np.maximum(squares - total**2 / count, 0) / (count - 1)), []
    for sd, at_one_time in zip(sds, zip(*(row for some in rows for row in some))):
        well_head, well_rate, drain_rate, balances = zip(*at_one_time)
        ensembles.append(Ensemble(sd, np.array(well_head), np.array(well_rate), np.array(drain_rate), list(balances)))
    return ensembles


def _solve_some(
    job: tuple[FlowSystem, Media, list[int], Floats], progress: Progress
) -> tuple[Floats, list[list[tuple]]]:
    system, media, fields, heads = job
    moments, rows = np.zeros((2, *heads.shape)), []
    for field, step in progress.each(fields):
        solutions = system.solve(media[field], step)
        departures = [each.head for each in solutions] - heads
        moments += [departures, departures**2]
        rows.append([(each.well_head, each.well_rate, each.drain_rate, each.balance) for each in solutions])
    return moments, rows

"""What a fitted model gives for each record, and for each row of the input."""

from __future__ import annotations

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from scipy.interpolate import CubicSpline

from ...field.data.hosts import Hosts
from ...geometry.assignment import USED
from ...support.arrays import Floats, Ints
from ...support.parallel import run_all
from ...support.progress import Progress
from ..forward.laplace import inversion_weights
from ..forward.system import Medium
from .forward import CrossHole
from .readings import Readings
from .records import Record
from .result import Curves, Drawdowns
from .rows import Rows

_EARLIEST = 1e-6  # of the longest record; before it, curves run straight to zero
_TIMES, _VALUES, _HELD_OUT_VALUES = 6, 4, 2  # in each tenfold: at which curves are tabulated, and of p


@dataclass(frozen=True, eq=False)
class Campaign:
    """The input, once it has been placed and checked."""

    rows: Rows
    status: np.ndarray  # of each row
    records: list[Record]
    wells: Ints  # those on the mesh, in its order
    host: Ints  # of each place, or -1
    hosts: Hosts

    @property
    def duration(self) -> float:
        return 0.0 if self.rows.time is None else max(each.length for each in self.records)

    @cached_property
    def times(self) -> Floats:
        first = max(min(each.time[0] for each in self.records), _EARLIEST * self.duration)
        last = max(each.row_time.max() for each in self.records)
        return np.geomspace(first, last, int(_TIMES * np.log10(last / first)) + 3)

    @cached_property
    def place(self) -> Ints:
        """Of each row. One that has none on a plane has its well's."""
        rows, on_plane = self.rows, np.flatnonzero(self.host >= 0)[::-1]
        of_well = np.full(len(rows.well_names) + 1, -1)
        of_well[rows.well_of_place[on_plane]] = on_plane
        return np.where(
            (np.append(self.host, -1)[rows.place] < 0) & (of_well[rows.well] >= 0), of_well[rows.well], rows.place
        )

    def drawdowns(self, index: Ints, observed: Floats, predictions: Floats, resolution: float) -> Drawdowns:
        """Of some rows."""
        rows, place = self.rows, self.place[index]
        plane_id = np.array([plane.plane_id for plane in self.hosts.planes] + [0])[np.append(self.host, -1)[place]]
        points = np.vstack([rows.places, np.full(3, np.nan)])[place]
        pumped = np.isin(rows.record, rows.record[rows.pumps])
        fitted, crossed, uniform = predictions
        columns = rows.test[index], self.status[index], pumped[index], observed, fitted, crossed, uniform
        return Drawdowns(points, plane_id, *columns, resolution, rows.well[index], index)

    def by_record(self, readings: Readings, predictions: Floats) -> Drawdowns:
        """Their levels."""
        first = np.array([each.rows[0] for each in self.records])
        return self.drawdowns(
            first, readings.drawdown[readings.first], predictions[:, readings.first], readings.resolution
        )

    def by_row(self, levels: Drawdowns, curves: Sequence[Curves]) -> Drawdowns:
        columns = np.full((3, len(self.status)), np.nan)
        for i, record in enumerate(self.records):
            if curves:
                columns[:2, record.rows] = curves[i].fitted(record.row_time), curves[i].held_out(record.row_time)
            else:
                columns[:, record.rows] = [[levels.fitted[i]], [levels.cv_pred[i]], [levels.cv_uniform[i]]]
        columns[1:, np.isnan(self.rows.drawdown) | (self.status != USED)] = np.nan
        return self.drawdowns(np.arange(len(self.status)), self.rows.drawdown, columns, levels.resolution)


def curves_of(
    campaign: Campaign,
    fitted: tuple[CrossHole, Medium],
    held_out: Sequence[tuple[Ints, CrossHole, Medium]],
    progress: Progress,
    executor: Executor | None,
) -> list[Curves]:
    """Each record's, from the fitted model and from the one that was fitted without its well."""
    rows, number = campaign.rows, {well: i for i, well in enumerate(campaign.wells.tolist())}
    pumps = {each.test: [number[pump.well] for pump in each.pumping] for each in campaign.records}
    jobs = [(*fitted, inversion_weights(campaign.times, _VALUES), pumps)]
    coarse = inversion_weights(campaign.times, _HELD_OUT_VALUES)
    jobs += [(tests, medium, coarse, pumps) for _, tests, medium in held_out]
    (own, *others), places = run_all(_responses, jobs, progress, executor), rows.well_places
    without = {well: responses for (wells, *_), responses in zip(held_out, others) for well in wells.tolist()}
    curves = []
    for record in campaign.records:
        well = number[record.well]
        both = (None if each is None else each[record.test][:, well] for each in (own, without.get(well)))
        name, apart = rows.well_names[record.well], places[[each.well for each in record.pumping]] - places[record.well]
        curves.append(
            Curves(
                rows.names[record.test],
                name,
                record,
                np.linalg.norm(apart, axis=1),
                *(partial(_at, record, campaign.times, each) for each in both),
            )
        )
    return curves


def _responses(job: tuple, progress: Progress) -> dict[int, Floats]:
    """For each test, the (times, wells, pumps) drawdowns after a unit rate begins."""
    tests, medium, (values, weights), pumps = job
    found: dict[int, list[Floats]] = {test: [] for test in pumps}
    for p, _ in progress.each(values.tolist()):
        unit = tests.unit_rates(medium, p)
        for test, own in pumps.items():
            pumped = np.isin(np.arange(len(unit.wells)), own)
            found[test].append(unit.wells @ unit.from_rock(medium.surroundings, pumped)[:, own])
    return {test: np.tensordot(weights, each, 1) for test, each in found.items()}


def _at(record: Record, tabulated: Floats, responses: Floats | None, times: Floats) -> Floats:
    if responses is None:
        return np.full(len(times), np.nan)

    def response(spline: CubicSpline, elapsed: Floats) -> Floats:
        return spline(np.log(np.maximum(elapsed, tabulated[0]))) * np.minimum(elapsed / tabulated[0], 1)

    splines = (CubicSpline(np.log(tabulated), each) for each in responses.T)
    return np.sum(
        [pump.drawdown(partial(response, spline), times) for pump, spline in zip(record.pumping, splines)], axis=0
    )

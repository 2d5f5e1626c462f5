"""Check the readings of cross-hole tests, and put them on the scale on which they are fitted."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...geometry.assignment import NO_GEOMETRY, USED
from ...support.arrays import Bools, Floats, Ints
from ...support.errors import InputError, listing
from ...tables.codes import no_data_codes
from ...tables.labels import number_labels

_RESOLUTION = 0.02  # of a typical drawdown: below this, errors stop shrinking with the reading
_FASTEST = 1.0  # m3/s; no borehole yields more


@dataclass(frozen=True, eq=False)
class Rows:
    """The input, one entry a row."""

    well: Ints  # a position in `wells`, or -1
    wells: Floats  # (w, 3) distinct places
    test: Ints  # a position in `names`, or -1
    names: Sequence[str]
    rate: Floats
    drawdown: Floats
    status: np.ndarray

    @classmethod
    def of(cls, points: Floats, tests: Sequence[object], rates: Floats, drawdowns: Floats) -> Rows:
        test, names = number_labels(tests)
        located = np.isfinite(points).all(axis=1)
        _, first, number = np.unique(np.round(points[located], 3), axis=0, return_index=True, return_inverse=True)
        well = np.full(len(points), -1)
        well[located] = number.ravel()
        rate = np.nan_to_num(rates)
        if no_data_codes(rate).any():
            raise InputError(f"The rate {rate[no_data_codes(rate)][0]:g} looks like a no-data code. Set it to NULL.")
        drawdown = np.where(no_data_codes(drawdowns) | np.isinf(drawdowns), np.nan, drawdowns)
        status = np.select([~located, test < 0], [NO_GEOMETRY, "no test"], USED).astype(object)
        return cls(well, points[located][first], test, [str(name) for name in names], rate, drawdown, status)

    def checked(self, well_status: np.ndarray, part: Ints) -> tuple[np.ndarray, list[str]]:
        """Each row's status and any warnings, given each well's own status and its part of the network."""
        status = np.where(self.status == USED, np.append(well_status, NO_GEOMETRY)[self.well], self.status)
        pumps, own_part = self.rate != 0, np.append(part, -1)[self.well]
        lost = np.isin(self.test, self.test[pumps & (status != USED)])
        idle = ~np.isin(self.test, self.test[pumps])
        key = self.test * (len(part) + 1) + own_part
        apart = ~np.isin(key, key[pumps & (status == USED)])
        reasons = {
            "its pumped well was skipped": lost,
            "no rate in its test": idle,
            "not connected to the pumped well": apart,
            "no drawdown": np.isnan(self.drawdown) & ~pumps,
        }
        status = np.where(status == USED, np.select(list(reasons.values()), list(reasons), USED), status).astype(object)
        used = status == USED
        self._check_signs(used)
        pairs, counts = np.unique(np.column_stack([self.test, self.well])[used & pumps], axis=0, return_counts=True)
        if (counts > 1).any():
            raise InputError(
                f"Test {listing(sorted({self.names[i] for i in pairs[counts > 1, 0]}))} has several rates at one "
                "place. Keep one row for each test and interval: the last, steady reading."
            )
        responding = (status == "not connected to the pumped well") & (np.nan_to_num(self.drawdown) != 0)
        findings = {
            f"{responding.sum()} readings respond to a well that the planes do not connect them to. A fracture is "
            "missing, or the polygons are too small: try a MARGIN.": responding.any(),
            f"Rates reach {np.abs(self.rate).max():g}, which is a river in m3/s. If they are in L/s or m3/day, convert "
            "them: the transmissivity is wrong by the same factor.": np.abs(self.rate).max() > _FASTEST,
        }
        return status, [text for text, found in findings.items() if found]

    def _check_signs(self, used: Bools) -> None:
        net = np.bincount(self.test[used], self.rate[used], len(self.names))[self.test[used]]
        agreement = np.sign(net * np.nan_to_num(self.drawdown[used]))
        if (agreement < 0).sum() > (agreement > 0).sum():
            raise InputError(
                "Most drawdowns have the opposite sign to their test's rate. A rate is positive out of the rock, and a "
                "drawdown is positive where the head falls; an injection has both negative."
            )


@dataclass(frozen=True, eq=False)
class Readings:
    """The n drawdowns that are fitted."""

    row: Ints  # positions in the input
    well: Ints  # among the mesh's wells
    test: Ints
    drawdown: Floats
    rates: Floats  # (wells, tests)

    @property
    def own_rate(self) -> Floats:
        return self.rates[self.well, self.test]

    @property
    def pumped(self) -> Bools:
        return self.own_rate != 0

    @cached_property
    def resolution(self) -> float:
        """A reading of zero says that the drawdown was under the least that was read."""
        sizes = np.abs(self.drawdown[~self.pumped] if self.drawdown[~self.pumped].any() else self.drawdown)
        least = float(sizes[sizes > 0].min()) if (sizes == 0).any() else 0.0
        return max(_RESOLUTION * float(np.quantile(sizes[sizes > 0], 0.25)), least)

    def scaled(self, drawdown: Floats) -> Floats:
        """Like the logarithm, so that errors are relative; but defined for zero and for a rise."""
        return np.arcsinh(drawdown / self.resolution)

    def slope(self, drawdown: Floats) -> Floats:
        return 1 / np.hypot(drawdown, self.resolution)

    def in_metres(self, scaled: Floats) -> Floats:
        return self.resolution * np.sinh(scaled)

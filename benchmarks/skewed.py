"""Maps of skewed values, against plain kriging of the raw ones."""

import csv
from functools import cache, partial

import cases
import numpy as np
import peers
import release
from accuracy import SEEDS, on_plane
from fracinv import core
from fracinv.core.field.inference.validation import coverage, rmse
from scipy import special, stats

DRAWS = range(SEEDS[0], SEEDS[0] + 24)
# Each takes a standard normal score to a value. Only the last is normal on any scale that fracinv maps on.
HISTOGRAMS = {
    "Gamma": lambda score: stats.gamma.ppf(special.ndtr(score), 0.5),
    "Two populations": lambda score: np.where(score > 0.8, 6, 0.3) * np.exp(0.4 * score),
    "Lognormal": lambda score: np.exp(1.2 * score),
}


def drawn(rows, seed, count):
    """Random rows of x, y and a value, scored on up to 3,000 others."""
    rows = np.random.default_rng(seed).permutation(rows)
    at = rows[:, :2] - rows[:, :2].min(axis=0)
    return cases.Case(at[:count], rows[:count, 2], at[count:][:3000], rows[count:][:3000, 2])


def synthetic(histogram, seed, count):
    rng = np.random.default_rng(seed)
    scores = cases.gaussian_cells(rng, rng.uniform(100, 250), rng.uniform(0, 0.3), seed % 2)
    return drawn(np.column_stack([cases.CELLS, histogram(scores.ravel())]), seed, count)


def walker(value, seed, count):
    x, y, u, v = cases.table("walker_lake/exhaustive.csv", "X", "Y", "U", "V").T
    return drawn(np.column_stack([x, y, value(u, v)]), seed, count)


def earthquakes(seed, count):
    return drawn(cases.table("san_jacinto/points.csv", "x", "y", "count"), seed, count)


@cache
def _wells():
    """Metres east and north, and arsenic: half the limit, where it is below one."""
    with (cases.REAL_DATA / "bangladesh/NationalSurveyData.csv").open(encoding="latin-1") as lines:
        rows = [row for row in csv.DictReader(list(lines)[4:]) if row["SAMPLE_ID"] and row["As"]]
    found = [(row["LONG_DEG"], row["LAT_DEG"], row["As"].lstrip("< "), 1 + ("<" in row["As"])) for row in rows]
    east, north, arsenic, divisor = np.array(found, float).T
    return np.column_stack([102e3 * east, 111e3 * north, arsenic / divisor])


def arsenic(seed, count):
    return drawn(_wells(), seed, count)


def fields():
    real = {
        "Walker Lake, U": partial(walker, lambda u, v: u),
        "Walker Lake, U (0.3 + V / 200)": partial(walker, lambda u, v: u * (0.3 + v / 200)),
        "Walker Lake, V": partial(walker, lambda u, v: v),
        "San Jacinto, counts": earthquakes,
        "Bangladesh, arsenic": arsenic,
    }
    return {**(real if cases.REAL_DATA else {}), **{name: partial(synthetic, of) for name, of in HISTOGRAMS.items()}}


def mapped(case, library=core, band="estimate", **settings):
    return on_plane(case, library.FieldSettings(**settings), library).sections[0].at(case.probes, [band, "sd"])


def trial(case):
    """The mean and the RMSE of plain kriging, Automatic, the release and PyKrige; and Automatic's coverage."""
    estimate, sd = mapped(case)
    maps = [
        mapped(case, method=core.Method.ORDINARY_KRIGING)[0],
        estimate,
        mapped(case, release.core())[0],
        peers.pykrige(case.points, case.values, case.probes),
    ]
    return [(each.mean(), rmse(each, case.truth)) for each in maps], coverage(estimate, sd, case.truth)


def skewed():
    columns = "Automatic", release.VERSION, "PyKrige"
    yield "Values", *(f"{name}: {figure}" for name in columns for figure in ("mean", "error")), "Worst draw"
    for name, draw in fields().items():
        scores = np.array([trial(draw(seed, 80))[0] for seed in DRAWS])
        ratios = scores[:, 1:] / scores[:, :1]
        yield name, *(f"{ratio:.2f}" for ratio in (*ratios.mean(axis=0).ravel(), ratios[:, 0, 1].max()))

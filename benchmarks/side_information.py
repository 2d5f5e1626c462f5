"""Covariates and barriers, against the map without them and against PyKrige's external drift."""

from itertools import product

import cases
import numpy as np
import peers
from accuracy import SEEDS, fracinv, on_plane
from fracinv.core import FieldSettings
from fracinv.core.benchmark.cases import PLANE
from fracinv.core.benchmark.scenarios import SIDE, distance_to, smooth_field
from fracinv.core.field.inference.validation import coverage, rmse
from scipy.spatial import cKDTree
from shapely.geometry import Point, Polygon

METALS = ("Pb", "Ni", "Zn", "Cd", "Co", "Cr")


def in_chart(function):
    """A covariate that is a function of a case's own coordinates."""
    return lambda xyz: function(PLANE.to_chart(xyz))


def jura(names):
    """Copper's errors at the validation sites: with their own covariates, from the map, and by external drift."""
    rows = cases.table("jura/points.csv", "x", "y", "Cu", *names)
    known = np.arange(len(rows)) < 259
    case = cases.Case(rows[:, :2], np.where(known, rows[:, 2], np.nan), rows[:, :2], rows[:, 2])
    result = on_plane(case, FieldSettings(), covariates=dict(zip(names, rows[:, 3:].T)))
    plain = on_plane(case, FieldSettings()).sections[0].at(case.probes[~known])[0]
    peer = peers.external_drift(rows[known, :2], rows[known, 2], rows[~known, :2], rows[known, 3:], rows[~known, 3:])
    return [rmse(each, case.truth[~known]) for each in (plain, result.samples.estimate[~known], peer)]


def walker(seed, count=80):
    """`U` at random cells, and `V` as a function of place."""
    cells = cases.table("walker_lake/exhaustive.csv", "X", "Y", "U", "V")
    rows, tree = np.random.default_rng(seed).permutation(cells), cKDTree(cells[:, :2])
    case = cases.Case(rows[:count, :2], rows[:count, 2], rows[-3000:, :2], rows[-3000:, 2])
    return case, [lambda uv: cells[tree.query(uv)[1], 3]]


def useless(case, seed):
    """Five smooth fields that have nothing to do with the case."""
    rng, size = np.random.default_rng([seed, 2]), np.ptp(case.probes, axis=0).max()
    return case, [smooth_field(rng, 1.0, size * scale) for scale in (0.03, 0.06, 0.1, 0.2, 0.4)]


def with_a_gap(seed):
    """Walker Lake, with `V` missing over its western third."""
    case, (whole,) = walker(seed)
    return case, [lambda uv: np.where(uv[:, 0] < 87, np.nan, whole(uv))]


def _with_rasters(case, rasters, band):
    result = on_plane(case, FieldSettings(), covariates={str(i): in_chart(each) for i, each in enumerate(rasters)})
    estimate, sd = result.sections[0].at(case.probes, ["estimate", band])
    drifts = [np.column_stack([each(at) for each in rasters]) for at in (case.points, case.probes)]
    drifts = [np.where(np.isnan(each), np.nanmean(drifts[0], axis=0), each) for each in drifts]
    peer = peers.external_drift(case.points, case.values, case.probes, *drifts)
    return *(rmse(each, case.truth) for each in (fracinv(case)[0], estimate, peer)), coverage(estimate, sd, case.truth)


def covariates():
    yield "Values", "Covariates", "Error without", "With, over that", "PyKrige, over that", "90 % coverage"
    rows = [("Smooth, 80 samples", "Five useless", lambda seed: useless(cases.synthetic(cases.unrelated, seed), seed))]
    if cases.REAL_DATA:
        for names in (METALS[:3], METALS):
            without, *errors = jura(names)
            yield "Jura, copper", ", ".join(names), f"{without:.3g}", *(f"{e / without:.2f}" for e in errors), "–"
        rows += [
            ("Walker Lake, U, 80 samples", "Five useless", lambda seed: useless(walker(seed)[0], seed)),
            ("Walker Lake, U, 80 samples", "V", walker),
            ("Walker Lake, U, 80 samples", "V, a third missing", with_a_gap),
        ]
    for name, given, make in rows:
        band = "sd" if name.startswith("Smooth") else "sample_sd"  # a real truth has its nugget
        without, *errors, covered = np.mean([_with_rasters(*make(seed), band) for seed in SEEDS], axis=0)
        yield name, given, f"{without:.3g}", *(f"{each / without:.2f}" for each in errors), f"{covered:.0%}"


def _fault(rng):
    """A wavy line from the square's south side to its north, and how far east of it a point lies."""
    start, slope, phase = rng.uniform([35, -0.3, 0], [65, 0.3, 6])

    def easting(v):
        return start + slope * (v - 50) + 3 * np.sin(v / 15 + phase)

    along = np.linspace(0, SIDE, 41)
    return np.column_stack([easting(along), along]), lambda p: p[:, 0] - easting(p[:, 1])


def _rock(rng):
    broad, fine = smooth_field(rng, 1.0, 18.0), smooth_field(rng, 0.15, 6.0)
    return lambda p: broad(p) + fine(p)


def offset(rng):
    (line, east), rock = _fault(rng), _rock(rng)
    return [line], lambda p: rock(p + np.outer(east(p) > 0, [0, 35]))


def stepped(rng):
    (line, east), rock = _fault(rng), _rock(rng)
    return [line], lambda p: rock(p) + 2.0 * (east(p) > 0)


def ending(rng):
    """The step grows from nothing at a tip inside the square, and fades away from the fault."""
    (line, east), rock = _fault(rng), _rock(rng)

    def truth(p):
        return rock(p) + 1.8 * np.sign(east(p)) * np.sqrt(np.maximum(p[:, 1] - 30, 0) / 70) * np.exp(
            -np.abs(east(p)) / 40
        )

    return [line[12:]], truth


def blocks(rng):
    """Two faults that cross, and a splay that ends on one. Each block is shifted, and has its own level."""
    (first, east), (second, north), rock = _fault(rng), _fault(rng), _rock(rng)
    splay = np.array([first[32], (SIDE, 92)])
    corner = Polygon([*splay, (SIDE + 50, 92), (SIDE + 50, 150), (first[-1, 0], 150), *first[:32:-1]])
    shifts, levels = rng.normal(0, 25, (8, 2)), rng.normal(0, 1, 8)

    def truth(p):
        block = (east(p) > 0) + 2 * (north(p[:, ::-1]) > 0) + 4 * np.array([corner.contains(Point(each)) for each in p])
        return rock(p + shifts[block]) + levels[block]

    return [first, second[:, ::-1], splay], truth


def separating_nothing(rng):
    return [_fault(rng)[0]], _rock(rng)


def faulted(make, seed, count=80):
    rng = np.random.default_rng(seed)
    (lines, truth), points, probes = make(rng), rng.uniform(0, SIDE, (count, 2)), rng.uniform(0, SIDE, (3000, 2))
    return cases.Case(points, truth(points) + rng.normal(0, cases.NOISE, count), probes, truth(probes)), lines


def _with_barriers(case, lines):
    given = [PLANE.to_space(line) for line in lines]
    result = on_plane(case, FieldSettings(), barriers=given)
    (section,) = result.sections
    estimate, sd = section.at(case.probes)
    sides = [
        np.column_stack([each.side(PLANE.to_space(at)) for each in section.barriers])
        for at in (case.points, case.probes)
    ]
    peer = peers.external_drift(case.points, case.values, case.probes, *sides)
    near = np.min([distance_to(line, case.probes) for line in lines], axis=0) < 5
    errors = [rmse(each, case.truth) for each in (fracinv(case)[0], estimate, peer)]
    return *errors, coverage(estimate[near], sd[near], case.truth[near])


def barriers():
    yield "Field", "Samples", "With, over without", "PyKrige, over without", "90 % coverage within 5 m"
    worlds = {
        "Offset by 35 m": offset,
        "Stepped": stepped,
        "A step that ends inside": ending,
        "Blocks between crossing and branching faults": blocks,
        "A line that separates nothing": separating_nothing,
    }
    for (name, make), count in product(worlds.items(), (80, 250)):
        without, *errors, covered = np.mean([_with_barriers(*faulted(make, seed, count)) for seed in SEEDS], axis=0)
        yield name, count, *(f"{each / without:.2f}" for each in errors), f"{covered:.0%}"

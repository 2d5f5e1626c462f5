"""Proposing veins: on synthetic systems of four, and on Grimsel's shear zones and Ararangua's seams."""

import csv
import time
from dataclasses import replace

import cases
import numpy as np
from fracinv.core import Collars, InterceptSettings, Intervals, drill_intercepts, estimate_resource
from fracinv.core.fractures.veins.proposal import propose_veins
from fracinv.core.geometry.plane import chart_axes, normal_from
from fracinv.core.support.arrays import unit
from networks import adjusted_rand

CUTOFF = InterceptSettings(cutoff=1.0)
KINDS = ("parallel", "crossing", "undulating", "far apart", "lenses")


def system(seed, kind, holes=60, veins=4, strays=0.5):
    """Collars, assays, and the true vein of each assay or -1. There are so many `strays` to a hole.

    Holes are about 45 m apart. Veins are 25 m apart, 1 to 3 m thick, and absent from a tenth of the holes.
    """
    rng, side = np.random.default_rng([seed, KINDS.index(kind)]), 45 * np.sqrt(holes)
    axes, span = chart_axes(normal_from(65, 100)), 25.0 * veins
    targets = np.column_stack([rng.uniform(-side / 2, side / 2, (holes, 2)), np.zeros(holes)])
    camp = np.arange(holes) % veins if kind == "far apart" else np.zeros(holes, int)
    targets[:, :2] *= 0.5 if kind == "far apart" else 1
    targets[:, 0] += 2000 * camp
    ways, length = unit(rng.normal(0, 0.15, (holes, 3)) + (0, -0.4, -1)), 2 * span + 200
    starts, depths = targets - length / 2 * ways, np.arange(0, length, 0.1)
    along = starts[:, None] + depths[:, None] * ways[:, None]
    rows = [
        (hole, rng.uniform(0, length - 1), 0.6, 1.2 + rng.exponential(1), -1)
        for hole in rng.integers(holes, size=int(strays * holes))
    ]
    for vein in range(veins):
        uv = along[..., :2] - (2000 * vein * (kind == "far apart"), 0)
        tilt = rng.normal(0, 0.3 if kind == "crossing" else 0.02, 2)
        swell = 8.0 if kind == "undulating" else 2.0
        waves = np.sin(2 * np.pi * (uv / rng.uniform(200, 400, 2) + rng.random(2))).sum(axis=-1)
        gap = along[..., 2] - (25 * vein - span / 2 + uv @ tilt + swell * waves / 2)
        centre, radius = rng.uniform(-side / 4, side / 4, 2), side / 3 if kind == "lenses" else side
        for hole in np.flatnonzero((gap.min(axis=1) < 0) & (gap.max(axis=1) > 0) & (rng.random(holes) < 0.9)):
            at, thickness = np.abs(gap[hole]).argmin(), rng.uniform(1, 3)
            if np.linalg.norm(uv[hole, at] - centre) < radius:
                rows.append(
                    (
                        hole,
                        max(depths[at] + rng.normal(0, 0.4) - thickness / 2, 1),
                        thickness,
                        1 + rng.lognormal(1.3, 0.7),
                        vein,
                    )
                )
    ore = np.array(sorted(rows))
    ore = ore[(np.diff(ore[:, 0], prepend=-1) > 0) | (ore[:, 1] > np.roll(ore[:, 1] + ore[:, 2], 1) + 0.1)]
    table = []
    for hole in range(holes):
        own = ore[ore[:, 0] == hole]
        walls = np.r_[0, np.column_stack([own[:, 1], own[:, 1] + own[:, 2]]).ravel(), length + 5].reshape(-1, 2)
        table += [(hole, top, base, 0.05, -1) for top, base in walls]
        table += [(hole, top, top + metres, grade, vein) for _, top, metres, grade, vein in own]
    hole, top, base, grade, owner = np.array(table).T
    east, north, up = (ways @ axes).T
    collars = Collars(
        range(holes),
        starts @ axes,
        np.degrees(np.arcsin(up)),
        np.degrees(np.arctan2(east, north)),
        [length + 5] * holes,
    )
    return collars, Intervals(hole.astype(int), top, base, grade), owner.astype(int)


def numbered(labels):
    """From 1, with 0 for None."""
    known = list(dict.fromkeys([None, *labels]))
    return np.array([known.index(label) for label in labels])


def down_the_hole(hole, depth):
    """The simple way to correlate: the first intercept of every hole is one vein, the second another."""
    return np.array([np.sum((hole == own) & (depth <= at)) for own, at in zip(hole, depth)])


def judged(collars, assays, owner):
    """The Rand index of the proposal and of the simple way, and the share of the veins' metal that is sampled."""
    found, ore = drill_intercepts(collars, assays, CUTOFF), assays.values >= CUTOFF.cutoff
    hole, middle, owner = assays.holes[ore], (assays.depth_from + assays.depth_to)[ore] / 2, owner[ore]
    within = (np.array(found.hole, int) == hole[:, None]) & (found.depth_from < middle[:, None])
    row = (within & (found.depth_to > middle[:, None])).argmax(axis=1)
    truth = np.where(owner >= 0, owner, -1 - np.arange(len(owner)))
    metal = (assays.values * (assays.depth_to - assays.depth_from))[ore] * (owner >= 0)
    kept = metal @ (np.array(found.status)[row] == "used") / metal.sum()
    return adjusted_rand(truth, numbered(found.zone)[row]), adjusted_rand(truth, down_the_hole(hole, middle)), kept


def _grimsel():
    with (cases.REAL_DATA / "grimsel/thickness_points.csv").open() as lines:
        rows = list(csv.DictReader(lines))
    return [(row["zone"], row["borehole"], float(row["depth_m"]), [float(row[axis]) for axis in "xyz"]) for row in rows]


def _ararangua():
    from osgeo import ogr  # the core's tests use this file without GDAL

    book, depths = ogr.Open(str(next((cases.REAL_DATA / "ararangua").glob("*.xlsx")))), {}
    collars = {row["Hole ID"]: np.array([row[axis] for axis in "XYZ"]) for row in book.GetLayer("Collar")}
    for row in book.GetLayer("Lito"):
        if row["Layer"] not in (None, "Não Consta"):  # "not stated"
            depths.setdefault((row["Layer"], row["Hole ID"]), []).extend([row["From"], row["To"]])
    return [(seam, hole, np.mean(at), collars[hole] - (0, 0, np.mean(at))) for (seam, hole), at in depths.items()]


def lodes():
    yield "Veins", "Adjusted Rand index", "Worst", "By order down the hole", "Ore kept", "Seconds"
    for kind in KINDS:
        started = time.perf_counter()
        index, simple, kept = np.array([judged(*system(seed, kind)) for seed in range(100, 110)]).T
        scores = (f"{each:.2f}" for each in (index.mean(), index.min(), simple.mean()))
        yield f"Four, {kind}", *scores, f"{kept.mean():.0%}", f"{(time.perf_counter() - started) / 10:.1f}"
    for name, read in {"Grimsel's shear zones": _grimsel, "Araranguá's seams": _ararangua}.items():
        if cases.REAL_DATA:
            zone, hole, depth, points = map(np.array, zip(*read()))
            vein = propose_veins(points, numbered(hole) - 1).vein + 1
            index, simple = (
                f"{adjusted_rand(numbered(zone), each):.2f}" for each in (vein, down_the_hole(hole, depth))
            )
            yield name, index, "", simple, f"{np.mean(vein > 0):.0%} of the points", ""


def statement():
    """From assays to a statement, where each of 500 holes crosses nine in ten of twenty veins."""
    collars, assays, owner = system(100, "parallel", holes=500, veins=20, strays=0)
    rng = np.random.default_rng(0)
    others = {name: assays.values * rng.lognormal(0, 0.5, len(owner)) for name in ("ag", "pb")}
    zones = [f"V{vein}" if vein >= 0 else None for vein in owner]
    yield "Step", "Intercepts", "Veins", "Seconds"
    started = time.perf_counter()
    found = drill_intercepts(collars, replace(assays, zones=zones, others=others))
    yield "Intercepts", len(found.hole), len(set(found.zone)), f"{time.perf_counter() - started:.0f}"
    started = time.perf_counter()
    resource = estimate_resource(found.points, found.thickness, found.grade, others=found.others, groups=found.zone)
    yield "Three metals", resource.intercepts.used.sum(), len(resource.veins), f"{time.perf_counter() - started:.0f}"

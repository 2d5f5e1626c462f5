"""Fractures from borehole picks: on synthetic sites, and on Grimsel's shear zones."""

import csv
import time

import cases
import numpy as np
from fracinv.core import fit_planes
from fracinv.core.geometry.plane import dip_and_direction, normal_from
from fracinv.core.support.arrays import unit


def site(seed, fractures=6, strays=120, holes=10, error=4.0, roughness=0.1, radius=np.inf, alike=False, picked=0.9):
    """Places, poles, holes and true fractures (-1 for a stray). Holes are 100 m long, and some 25 m apart.

    Strays are of any orientation; or, if `alike`, of the fractures' own two sets.
    """
    rng, side = np.random.default_rng(seed), 25 * np.sqrt(holes)
    collars = rng.uniform(0, side, (holes, 3)) * (1, 1, 0)
    ways = unit(rng.normal(0, 0.25, (holes, 3)) + (0, 0, -1))
    sets = np.array([normal_from(35, 120), normal_from(55, 260)])

    def of_a_set(count):
        return unit(sets[rng.integers(2, size=count)] + rng.normal(0, np.radians(10), (count, 3)))

    hole, depth = [rng.integers(holes, size=strays)], [rng.uniform(0, 100, strays)]
    poles, owner = [of_a_set(strays) if alike else unit(rng.normal(size=(strays, 3)))], [np.full(strays, -1)]
    for number, normal in enumerate(of_a_set(fractures)):
        centre = rng.uniform((0, 0, -80), (side, side, -20))
        at = ((centre - collars) @ normal + rng.normal(0, roughness, holes)) / (ways @ normal)
        near = np.linalg.norm(collars + at[:, None] * ways - centre, axis=1) < radius
        seen = np.flatnonzero((at > 0) & (at < 100) & near & (rng.random(holes) < picked))
        hole.append(seen)
        depth.append(at[seen])
        poles.append(unit(normal + rng.normal(0, np.radians(error), (len(seen), 3))))
        owner.append(np.full(len(seen), number))
    hole, depth, poles, owner = map(np.concatenate, (hole, depth, poles, owner))
    return collars[hole] + depth[:, None] * ways[hole], poles, hole, owner


def fitted(places, poles, hole):
    dips, directions = dip_and_direction(poles)
    return fit_planes([], orientations=places, dips=dips, dip_dirs=directions, orientation_holes=hole)


def judged(owner, plane_id):
    """Of the fractures seen in six holes, how many there are and are found; and how many planes are false."""
    table = np.zeros((owner.max() + 2, plane_id.max() + 1))
    np.add.at(table, (owner + 1, plane_id), 1)
    shared, seen, sizes = table[1:, 1:], table[1:].sum(axis=1), table[:, 1:].sum(axis=0)
    found = ((shared > seen[:, None] / 2) & (shared > sizes / 2)).any(axis=1)
    return (seen >= 6).sum(), (found & (seen >= 6)).sum(), (shared.max(axis=0, initial=0) <= sizes / 2).sum()


def picks():
    yield "Site", "Found, of those in six holes", "Sites with a false fracture", "With strays alone", "Seconds"
    kinds = {
        "10 holes, 120 strays, 4 degrees": {},
        "The same, 1 m rough": {"roughness": 1.0},
        "The same, 8 degrees": {"error": 8.0},
        "The same, strays of the fractures' sets": {"alike": True},
        "The same, 600 strays": {"strays": 600},
        "100 holes, 10,000 picks, fractures 80 m across": {"holes": 100, "strays": 9500, "fractures": 80, "radius": 40},
    }
    for name, options in kinds.items():
        seeds, start = range(1 if "holes" in options else 20), time.perf_counter()
        counts = np.array(
            [judged(own[3], fitted(*own[:3]).reading_plane_id) for own in (site(s, **options) for s in seeds)]
        )
        seconds = (time.perf_counter() - start) / len(seeds)
        alone = sum(bool(fitted(*site(100 + s, **{**options, "fractures": 0})[:3]).planes) for s in seeds)
        wrong = (counts[:, 2] > 0).sum()
        found = f"{counts[:, 1].sum()} of {counts[:, 0].sum()}"
        yield name, found, f"{wrong} of {len(seeds)}", f"{alone} of {len(seeds)}", f"{seconds:.1f}"


def grimsel_picks():
    """Each shear-zone pick that is within half a metre of a named pierce point has that name."""
    yield "Plane", "Dip / direction", "Picks", "Chance", "Named picks among them"
    if not cases.REAL_DATA:
        return
    tables = []
    for name in ("optv_structures", "thickness_points"):
        with (cases.REAL_DATA / f"grimsel/{name}.csv").open() as lines:
            tables.append(list(csv.DictReader(lines)))
    rows = [row for row in tables[0] if row["type"] in ("S1 Shear-zone", "S3 Shear-zone")]
    places, named = (np.array([[row[axis] for axis in "xyz"] for row in each], float) for each in (rows, tables[1]))
    apart = np.linalg.norm(places[:, None] - named, axis=2)
    zones = np.where(apart.min(axis=1) < 0.5, [tables[1][i]["zone"] for i in apart.argmin(axis=1)], "")
    columns = {"dips": "dip", "dip_dirs": "dipdir", "orientation_holes": "borehole"}
    fit = fit_planes([], orientations=places, **{key: [row[name] for row in rows] for key, name in columns.items()})
    for plane, chance in zip(fit.planes, fit.chance):
        own = zones[fit.reading_plane_id == plane.plane_id]
        among = ", ".join(
            f"{(own == zone).sum()} of {zone}'s {(zones == zone).sum()}" for zone in sorted(set(own) - {""})
        )
        yield plane.plane_id, f"{plane.dip:.0f} / {plane.dip_dir:03.0f}", len(own), f"{chance:.1g}", among

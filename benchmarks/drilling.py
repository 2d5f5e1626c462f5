"""Drillhole intercepts: agreement with an independent desurvey, and growth with the number of intervals."""

import csv
import time
import tracemalloc

import cases
import numpy as np
from fracinv.core.drilling.intercepts import drill_intercepts
from fracinv.core.drilling.tables import Collars, InterceptSettings, Intervals, Surveys
from fracinv.core.support.arrays import members_by_label
from fracinv.core.tables.units import FOOT


def read(path, *names):
    with path.open() as lines:
        rows = list(csv.DictReader(lines))
    return [row["BHID"] for row in rows], *(np.array([row[name] or "nan" for row in rows], float) for name in names)


def babbitt_difference(real_data):
    """The largest distance from wellpathpy's positions, at and between stations, in metres; and our seconds."""
    import wellpathpy

    names, *xyz = read(real_data / "babbitt/collar_BABBITT.csv", "XCOLLAR", "YCOLLAR", "ZCOLLAR")
    surveyed, at, dip, azimuth = read(real_data / "babbitt/survey_BABBITT.csv", "AT", "DIP", "AZ")
    assayed, top, base, copper = read(real_data / "babbitt/assay_BABBITT.csv", "FROM", "TO", "CU")
    collars, start = FOOT * np.column_stack(xyz), time.perf_counter()
    holes = drill_intercepts(
        Collars(names, collars),
        Intervals(assayed, FOOT * top, FOOT * base, copper),
        InterceptSettings(cutoff=0.3, min_thickness=3, max_waste=6),
        surveys=Surveys(surveyed, FOOT * at, dip, azimuth),
    ).holes
    seconds, differences = time.perf_counter() - start, []
    for name, rows in members_by_label(np.array(surveyed)).items():
        if len(rows) > 1:
            depths = FOOT * at[rows]
            log = wellpathpy.deviation(depths, 90 - dip[rows], azimuth[rows] % 360).minimum_curvature()
            wanted = np.sort(np.r_[depths[:-1], depths[1:] - 0.3 * np.diff(depths)])
            log = log.resample(wanted)
            theirs = collars[names.index(name)] + np.column_stack([log.easting, log.northing, -log.depth])
            ours = holes.paths.at(np.full(len(wanted), holes.names.index(name)), wanted)
            differences.append(np.linalg.norm(ours - theirs, axis=1).max())
    return max(differences), seconds


def campaign(count):
    """Holes of a hundred metre-long assays through a dipping seam, with stray high grades."""
    rng, holes = np.random.default_rng(0), count // 100
    names, points = [f"DH{i}" for i in range(holes)], rng.uniform(0, 1000, (holes, 3)) * (1, 1, 0)
    top = np.tile(np.arange(100.0), holes)
    in_seam = np.abs(top - np.repeat(40 + 0.02 * points[:, 0], 100)) < 2
    grades = rng.lognormal(0, 1, count) * np.where(in_seam, 5, 0.1)
    stations = np.tile([0.0, 30, 60, 90], holes)
    surveys = Surveys(np.repeat(names, 4).tolist(), stations, stations / 30 - 80, rng.normal(90, 1, 4 * holes))
    return Collars(names, points), Intervals(np.repeat(names, 100).tolist(), top, top + 1, grades), surveys


def solve(collars, intervals, surveys):
    start = time.perf_counter()
    drill_intercepts(collars, intervals, InterceptSettings(1.0, 2.0, 2.0), surveys=surveys)
    return time.perf_counter() - start


def intercepts():
    yield "Drillhole intercepts", "Result"
    if cases.REAL_DATA:
        difference, seconds = babbitt_difference(cases.REAL_DATA)
        yield "Babbitt: largest difference from wellpathpy", f"{difference:.1e} m"
        yield "Babbitt: 35,616 intervals", f"{seconds:.1f} s"
    small, large = solve(*campaign(100_000)), solve(*campaign(1_000_000))
    yield "100,000 and 1,000,000 intervals", f"{small:.1f} s and {large:.1f} s: {large / small:.1f} times"
    tracemalloc.start()
    solve(*campaign(1_000_000))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    yield "Peak allocated for 1,000,000, with the tables", f"{peak / 1e9:.2f} GB"

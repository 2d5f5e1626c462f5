"""Fields with a known truth, synthetic and real, for the accuracy benchmark."""

import csv
import json
import os
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

import numpy as np
from fracinv.core.benchmark.scenarios import SIDE, World, distance_to, field_on_graph, smooth_field, wandering_traces
from scipy.spatial import cKDTree

REAL_DATA = Path(os.environ["FRACINV_REAL_DATA"]) if os.environ.get("FRACINV_REAL_DATA") else None
DIST = Path(__file__).parents[1] / "dist"
NOISE = 0.1
CELL, SHAPE = 2.0, (140, 200)  # metres, and the rows and columns of a field that is known in every cell
CELLS = CELL * (np.indices(SHAPE).reshape(2, -1).T[:, ::-1] + 0.5)


@dataclass
class Case:
    points: np.ndarray
    values: np.ndarray
    probes: np.ndarray
    truth: np.ndarray
    traces: list = field(default_factory=list)


def ridges(rng):
    traces, background = wandering_traces(rng, 6), smooth_field(rng, 0.3, 25.0)
    heights = rng.uniform(1.5, 2.5, 6)

    def truth(p):
        return background(p) + sum(h * np.exp(-0.5 * (distance_to(t, p) / 2.5) ** 2) for h, t in zip(heights, traces))

    return World(traces, truth)


def on_graph(rng):
    traces = wandering_traces(rng, 8)
    along, tree = 1.0 + field_on_graph(rng, traces, 50.0), cKDTree(np.vstack(traces))

    def truth(p):
        distance, vertex = tree.query(p)
        return 1.5 * along[vertex] * np.exp(-0.5 * (distance / 2.5) ** 2)

    return World(traces, truth)


def imperfect(rng):
    """Exponential halos of varying strength; a third of the traces barren; every trace mapped about 1 m off."""
    traces, background = wandering_traces(rng, 9), smooth_field(rng, 0.3, 25.0)
    heights = 2.0 * rng.lognormal(0, 0.4, 9) * (np.arange(9) % 3 > 0)
    swell = smooth_field(rng, 0.25, 15.0)

    def truth(p):
        halos = sum(h * np.exp(-distance_to(t, p) / 3.5) for h, t in zip(heights, traces))
        return background(p) + halos * np.exp(swell(p))

    return World([t + rng.normal(0, 0.8, 2) + rng.normal(0, 0.1, t.shape) for t in traces], truth)


def unrelated(rng):
    broad, fine = smooth_field(rng, 1.0, 15.0), smooth_field(rng, 0.35, 5.0)
    return World(wandering_traces(rng, 6), lambda p: broad(p) + fine(p))


def mostly_barren(rng):
    """Three traces of thirty carry a narrow core inside a broad halo."""
    traces, background = wandering_traces(rng, 30), smooth_field(rng, 0.3, 25.0)
    heights = rng.uniform(1.5, 2.5, 3)

    def truth(p):
        distances = [distance_to(trace, p) for trace in traces[:3]]
        return background(p) + sum(
            h * (0.6 * np.exp(-((d / 2) ** 2)) + 0.4 * np.exp(-d / 10)) for h, d in zip(heights, distances)
        )

    return World(traces, truth)


def fronts(rng):
    side, background = smooth_field(rng, 1.0, 20.0), smooth_field(rng, 0.3, 25.0)
    return World([], lambda p: 2.0 * (side(p) > 0) + background(p))


def loviisa(rng):
    """A real network of 240 traces, scaled to the square; a quarter of them, the long ones more often, carry a halo."""
    features = json.loads((REAL_DATA / "loviisa/KB7_traces.geojson").read_text())["features"]
    lines = [np.array(f["geometry"]["coordinates"], float).reshape(-1, 2) for f in features]
    low, span = np.vstack(lines).min(axis=0), np.ptp(np.vstack(lines), axis=0).max()
    traces = [(line - low) * SIDE / span for line in lines]
    lengths = np.array([np.linalg.norm(np.diff(t, axis=0), axis=1).sum() for t in traces])
    active = rng.choice(len(traces), len(traces) // 4, replace=False, p=lengths / lengths.sum())
    heights, background = rng.uniform(1.5, 2.5, len(active)), smooth_field(rng, 0.3, 25.0)

    def truth(p):
        return background(p) + sum(h * np.exp(-distance_to(traces[i], p) / 1.5) for h, i in zip(heights, active))

    return World(traces, truth)


def gaussian_cells(rng, reach, nugget, spherical):
    """Unit variance in every cell, by circulant embedding of a spherical or an exponential covariance."""
    lag = CELL * np.hypot(*np.meshgrid(*[np.fft.fftfreq(512, 1 / 512)] * 2)) / reach
    covariance = np.where(lag < 1, 1 - 1.5 * lag + 0.5 * lag**3, 0) if spherical else np.exp(-3 * lag)
    amplitude = np.sqrt(np.maximum(np.fft.rfft2(covariance).real, 0))
    field = np.fft.irfft2(amplitude * np.fft.rfft2(rng.normal(size=lag.shape)))[: SHAPE[0], : SHAPE[1]]
    return np.sqrt(1 - nugget) * field + np.sqrt(nugget) * rng.normal(size=SHAPE)


def synthetic(make_world, seed, hugging=False, count=80):
    """Samples are uniform, or seven in ten of them lie within a few metres of a trace."""
    rng = np.random.default_rng(seed)
    world = make_world(rng)
    points = rng.uniform(0, SIDE, (count, 2))
    if hugging:
        vertices, near = np.vstack(world.traces), round(0.7 * count)
        points[:near] = np.clip(vertices[rng.choice(len(vertices), near)] + rng.normal(0, 2.5, (near, 2)), 0, SIDE)
    probes = np.stack(np.meshgrid(*[np.linspace(1, SIDE - 1, 50)] * 2), axis=-1).reshape(-1, 2)
    values = world.truth(points) + rng.normal(0, NOISE, count)
    return Case(points, values, probes, world.truth(probes), world.traces)


@cache
def table(name, *columns):
    with (REAL_DATA / name).open() as lines:
        return np.array([[float(row[column]) for column in columns] for row in csv.DictReader(lines)])


def cunha(seed, count):
    rows = np.random.default_rng(seed).permutation(table("cunha/CNL_Aperture.csv", "x", "y", "aperture"))
    return Case(rows[:count, :2], rows[:count, 2], rows[-5000:, :2], rows[-5000:, 2])


def walker_lake():
    known, cells = (table(f"walker_lake/{name}.csv", "X", "Y", "V") for name in ("sample470", "exhaustive"))
    return Case(known[:, :2], known[:, 2], cells[::7, :2], cells[::7, 2])


def sic97():
    known, stations = (table(f"sic97/{name}.csv", "X", "Y", "rainfall", "ID") for name in ("train100", "full467"))
    others = stations[~np.isin(stations[:, 3], known[:, 3])]
    return Case(known[:, :2], known[:, 2], others[:, :2], others[:, 2])


def sic2004(day):
    """Gamma dose rates on a routine day (`dayx`), or with a simulated release that few stations see (`joker`)."""
    with (REAL_DATA / "sic2004/points.csv").open() as lines:
        known = np.array([row["set"] == "training" for row in csv.DictReader(lines)])
    rows = table("sic2004/points.csv", "x", "y", day)
    return Case(rows[known, :2], rows[known, 2], rows[~known, :2], rows[~known, 2])


# For each set: its points, lines, value and what is taken of that, and the numbers of samples that are drawn.
WITH_LINES = {
    "Meuse, log zinc": ("meuse/points.csv", "meuse/lines.geojson", "zinc", np.log10, (50, 100)),
    "Neversink, elevation": ("neversink/points.csv", "neversink/lines.geojson", "elev_m", np.asarray, (50, 150)),
    "Neversink, depth to water": (
        "neversink/wells.csv",
        "neversink/wells_lines.geojson",
        "GW_Depth",
        lambda depth: np.log10(1 + depth),
        (50, 150),
    ),
    "San Jacinto, earthquakes": (
        "san_jacinto/points.csv",
        "san_jacinto/lines.geojson",
        "log1p_count",
        np.asarray,
        (50, 150),
    ),
    "Oise, thickness": ("oise/points.csv", "oise/lines.geojson", "thickness", np.asarray, (50, 150)),
}


def with_lines(name, seed, count):
    """A random draw, scored on up to 3,000 of the other points."""
    points, lines, column, transform, _ = WITH_LINES[name]
    rows, traces = np.random.default_rng(seed).permutation(table(points, "x", "y", column)), []
    origin = rows[:, :2].min(axis=0)
    for feature in json.loads((REAL_DATA / lines).read_text())["features"]:
        geometry = feature["geometry"]
        parts = geometry["coordinates"] if geometry["type"].startswith("Multi") else [geometry["coordinates"]]
        traces += [np.array(part, float)[:, :2] - origin for part in parts]
    at, values = rows[:, :2] - origin, transform(rows[:, 2])
    return Case(at[:count], values[:count], at[count:][:3000], values[count:][:3000], traces)

"""How well the relief of real fractures is known from a few picks."""

import csv
import json

import cases
import numpy as np
from accuracy import SEEDS
from fracinv.core import Plane
from fracinv.core.field.relief import Picks, curved
from scipy.spatial.distance import cdist


def rms(errors):
    return float(np.sqrt(np.mean(np.square(errors))))


def thin_plate_spline(known, heights, wanted):
    def basis(at):
        distance = cdist(at, known)
        return np.column_stack([distance**2 * np.log(distance + 1e-300), np.ones(len(at)), at])

    system = np.vstack([basis(known), np.column_stack([basis(known)[:, -3:].T, np.zeros((3, 3))])])
    return basis(wanted) @ np.linalg.solve(system, np.r_[heights, np.zeros(3)])


def fault_trial(name, seed):
    """The error of the relief and of a spline, both over the plane's; and the relief's 90 % coverage."""
    lines = (cases.REAL_DATA / f"faults/{name}.ts").read_text().splitlines()
    vertices = np.unique(np.array([line.split()[2:5] for line in lines if "VRTX" in line], float), axis=0)
    picks, rest = np.split(np.random.default_rng(seed).permutation(vertices - vertices.mean(axis=0)), [40])
    plane = Plane.through(picks)
    surface, flat = curved(plane, Picks(picks)), plane.offset(rest)
    spline = thin_plate_spline(
        plane.to_chart(picks) / plane.size, plane.offset(picks), plane.to_chart(rest) / plane.size
    )
    sd = surface.relief.sd_at(plane.to_chart(rest)) if surface.relief else 0
    errors = surface.offset(rest)
    return rms(errors) / rms(flat), rms(spline - flat) / rms(flat), np.mean(np.abs(errors) < 1.645 * sd)


def faults():
    yield "Fault", "Error over the plane's", "A thin-plate spline's", "90 % coverage"
    for name in ("banning", "san_cayetano", "sierra_madre") if cases.REAL_DATA else ():
        ours, spline, covered = np.mean([fault_trial(name, seed) for seed in range(SEEDS[0], SEEDS[0] + 30)], axis=0)
        yield name.replace("_", " ").title(), f"{ours:.2f}", f"{spline:.2f}", f"{covered:.0%}"


def grimsel():
    yield "Zone", "Pierce points", "Left out, flat (m)", "Curved (m)"
    if not cases.REAL_DATA:
        return
    with (cases.REAL_DATA / "grimsel/thickness_points.csv").open() as lines:
        rows = list(csv.DictReader(lines))
    features = json.loads((cases.REAL_DATA / "grimsel/tunnel_traces.geojson").read_text())["features"]
    errors = {}
    for zone in sorted({row["zone"] for row in rows}):
        points = np.array([[float(row[axis]) for axis in "xyz"] for row in rows if row["zone"] == zone])
        traces = [np.array(each["geometry"]["coordinates"]) for each in features if each["properties"]["zone"] == zone]
        others = (np.delete(points, i, axis=0) for i in range(len(points)))
        surfaces = (curved(Plane.through(np.vstack([rest, *traces])), Picks(rest, traces)) for rest in others)
        errors[zone] = [(each.flat().offset(point), each.offset(point)) for each, point in zip(surfaces, points)]
    for zone, pairs in {**errors, "All": sum(errors.values(), [])}.items():
        yield zone, len(pairs), *(f"{rms(column):.2f}" for column in zip(*pairs))

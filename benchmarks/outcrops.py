"""Planes on rock faces, beside a plain least-squares plane for each trace."""

import csv

import cases
import numpy as np
import release
from fracinv.core import fit_planes
from fracinv.core.geometry.plane import angle_between, chart_axes, normal_from

FACES = ("cliff", "spur", "gully")


def least_squares(trace):
    """The textbook plane of one trace: its normal, and whether the trace is well shaped.

    It is if it is wide enough, by the paper's test, and at least three times as wide as it is thick.
    """
    _, spread, axes = np.linalg.svd(trace - trace.mean(axis=0), full_matrices=False)
    return axes[2], spread[1] > 0.05 * spread[0] and spread[1] > 3 * spread[2]


def jointed_face(seed, face, waviness=0.0, joints=6):
    """Parallel joints, 14 m apart, where they cut a curved and rough rock face. Returns their traces and normal.

    The joints meet the face at 50 to 90 degrees, and each has waves of its own with this amplitude in metres.
    """
    rng = np.random.default_rng(seed)
    axes = chart_axes(normal_from(rng.uniform(50, 85), rng.uniform(0, 360)))
    turn = rng.uniform(0, np.pi)
    along, across = np.array([[np.cos(turn), np.sin(turn)], [-np.sin(turn), np.cos(turn)]]) @ axes[:2]
    lean = np.radians(rng.uniform(-40, 40))
    normal, outwards = np.cos(lean) * across - np.sin(lean) * axes[2], np.sin(lean) * across + np.cos(lean) * axes[2]
    sag, phases = rng.uniform(8, 20), rng.uniform(0, 2 * np.pi, 3)

    def height(s, t):
        shape = {
            "cliff": np.sin(s / 25 + phases[0]) / 2 + (t / 120) ** 2,
            "spur": -((s / 55) ** 2),
            "gully": np.hypot(s / 55, 0.2),
        }[face]
        return sag * shape + 0.5 * np.sin(s / 6 + phases[1]) * np.sin(t / 9 + phases[2])

    traces = []
    for joint in range(joints):
        s = np.linspace(rng.uniform(-55, -40), rng.uniform(40, 55), rng.integers(14, 60))
        wave = waviness * np.sin(s / rng.uniform(6, 15) + rng.uniform(0, 2 * np.pi))
        on_joint = np.outer(s, along) + np.outer(14 * (joint - joints / 2) + wave, normal)
        low, high = np.full((2, len(s)), [[-200.0], [200.0]])
        for _ in range(40):  # bisection, for where the joint comes out of the face
            middle = (low + high) / 2
            trace = on_joint + np.outer(middle, outwards)
            outside = trace @ axes[2] > height(s, trace @ across)
            low, high = np.where(outside, low, middle), np.where(outside, middle, high)
        traces.append(trace + rng.normal(0, 0.1, trace.shape))
    return traces, normal


def la_palma(name):
    traces = {}
    with (cases.REAL_DATA / f"la_palma/{name}.csv").open() as lines:
        for row in csv.DictReader(lines):
            traces.setdefault(row["trace"], []).append([float(row[axis]) for axis in "xyz"])
    return [np.array(trace) for trace in traces.values()]


def fracture_normals(fit):
    """For each trace, the normal of the fracture that it was given to; NaN if none."""
    return np.array([np.full(3, np.nan), *(plane.normal for plane in fit.planes)])[fit.trace_plane_id]


def cliffs(seeds=range(100, 104)):
    fitters = fit_planes, release.core().fit_planes
    yield (
        *("Site", "Right count", f"In {release.VERSION}"),
        *("Traces within 25°", f"In {release.VERSION}", "Least squares"),
    )
    for waviness in (0, 1, 2):
        counts, near = [], []
        for face in FACES:
            for seed in seeds:
                traces, normal = jointed_face(seed, face, waviness)
                fits = [fit(traces) for fit in fitters]
                counts.append([len(fit.planes) == len(traces) for fit in fits])
                found = [*map(fracture_normals, fits), np.array([least_squares(trace)[0] for trace in traces])]
                near.append([np.mean(angle_between(each, normal) < 25) for each in found])
        right = (f"{count} of {len(counts)}" for count in np.sum(counts, axis=0))
        yield f"Cliffs, spurs and gullies; waves of {waviness} m", *right, *(f"{x:.0%}" for x in np.mean(near, axis=0))
    for name in ("idafe", "hoyonegro") if cases.REAL_DATA else ():
        traces = la_palma(name)
        own, shaped = map(np.array, zip(*map(least_squares, traces)))
        near = [(angle_between(fracture_normals(fit(traces)), own)[shaped] < 25).sum() for fit in fitters]
        yield f"La Palma, {name}", "", "", *(f"{count} of {shaped.sum()}" for count in near), "the reference"

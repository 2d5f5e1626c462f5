"""Synthetic fracture networks with known membership."""

import numpy as np
from fracinv.core import fit_planes, reconstruct_field
from fracinv.core.geometry.plane import chart_axes, normal_from


def adjusted_rand(truth, found):
    """The adjusted Rand index. A trace with label 0 in `found` is a cluster of its own."""
    found = np.where(found > 0, found, -1 - np.arange(len(found)))

    def pairs(*labels):
        counts = np.unique(np.column_stack(labels), axis=0, return_counts=True)[1]
        return (counts * (counts - 1) / 2).sum()

    chance = pairs(truth) * pairs(found) / (len(truth) * (len(truth) - 1) / 2)
    return (pairs(truth, found) - chance) / ((pairs(truth) + pairs(found)) / 2 - chance)


def fracture_network(seed, planes, scale=1.0, noise=0.1, correlation=0.0):
    """Planes 40 m wide with 1 to 5 traces each, a fifth of them straight; every fifth plane is 3 m from the last.

    Returns the traces, the plane of each, and the planes' normals. The volume grows with the number of planes.
    """
    rng = np.random.default_rng(seed)
    side = 60.0 * planes ** (1 / 3)
    traces, owners, normals = [], [], []
    for plane in range(planes):
        if plane % 5 < 4:
            centre, axes = rng.uniform(0, side, 3), chart_axes(normal_from(rng.uniform(10, 90), rng.uniform(0, 360)))
        else:
            centre = centre + 3.0 * axes[2]
        normals.append(axes[2])
        for _ in range(rng.integers(1, 6)):
            count, length = rng.integers(8, 25), rng.uniform(8, 25)
            bend = 0.0 if rng.random() < 0.2 else rng.uniform(0.6, 2.0) * rng.choice([-1, 1])
            heading = rng.uniform(0, 2 * np.pi) + bend * np.linspace(0, 1, count)
            uv = np.cumsum(np.column_stack([np.cos(heading), np.sin(heading)]), axis=0) * length / count
            errors = rng.normal(0, noise, (count, 3))
            for i in range(1, count if correlation else 0):
                errors[i] = correlation * errors[i - 1] + np.sqrt(1 - correlation**2) * errors[i]
            traces.append(scale * (centre + (uv - uv.mean(axis=0) + rng.uniform(-20, 20, 2)) @ axes[:2] + errors))
            owners.append(plane)
    return traces, np.array(owners), np.array(normals)


LAYOUTS = ("curved", "straight", "side by side", "levels")


def undulating_fracture(seed, relief, layout, noise=None, offsets=(0.0,)):
    """A fracture 100 m wide with six traces, and a parallel copy with six more at each further offset.

    Even seeds give a sinusoid and odd ones a smooth random field, with a wavelength of 40 to 200 m. `relief` is the
    amplitude for two seeds and then the rms for two. Returns the traces, 80 points on the first fracture, and their
    places on it.
    """
    rng = np.random.default_rng(seed)
    dip = rng.uniform(50 if layout == "levels" else 10, 90)
    axes = chart_axes(normal_from(dip, rng.uniform(0, 360)))
    noise = rng.uniform(0, 0.1) if noise is None else noise
    waves = 30 if seed % 2 else 1
    turns, phases = rng.uniform(0, 2 * np.pi, (2, waves))
    numbers = 2 * np.pi / (40 * 5 ** rng.random()) * (rng.uniform(0.6, 1.2, waves) if waves > 1 else 1)
    amplitude = relief * (np.sqrt(2) if seed % 4 > 1 else 1) / np.sqrt(waves)

    def height(uv):
        return amplitude * np.sin(uv @ (numbers * np.array([np.cos(turns), np.sin(turns)])) + phases).sum(axis=1)

    traces = []
    for offset in offsets:
        for row in np.linspace(-42, 42, 6):
            count, length = rng.integers(15, 60), rng.uniform(50, 90)
            along = np.linspace(-0.5, 0.5, count)
            if layout in ("curved", "straight"):
                bend = rng.uniform(0.6, 2.0) * rng.choice([-1, 1]) if layout == "curved" else rng.uniform(-0.1, 0.1)
                heading = rng.uniform(0, 2 * np.pi) + bend * along
                uv = np.cumsum(np.column_stack([np.cos(heading), np.sin(heading)]), axis=0) * length / count
                uv -= (uv.min(axis=0) + uv.max(axis=0)) / 2
                uv += rng.uniform(-1, 1, 2) * (50 - uv.max(axis=0))
            else:
                uv = np.column_stack([length * along + rng.uniform(-5, 5), np.full(count, row)])
                uv[:, 1] += (layout == "side by side") * rng.uniform(-3, 3) * np.cos(np.pi * along)
            errors = rng.normal(0, noise, (count, 3))
            if layout == "levels":  # where the surface meets the level, found by bisection along the level's normal
                across, level = np.cross(axes[0], [0, 0, 1]), uv @ axes[:2]
                across *= np.sign(across @ axes[2])
                low, high = np.full((2, count), [[-40.0], [40.0]])
                for _ in range(40):
                    middle = (low + high) / 2
                    trace = level + middle[:, None] * across
                    above = trace @ axes[2] > height(trace @ axes[:2].T) + offset
                    low, high = np.where(above, low, middle), np.where(above, middle, high)
                traces.append(trace + errors * [1, 1, 0])
            else:
                traces.append(np.column_stack([uv, height(uv) + offset]) @ axes + errors)
    uv = rng.uniform(-50, 50, (80, 2))
    return traces, np.column_stack([uv, height(uv)]) @ axes, uv


def undulating(seeds=range(1000, 1016)):
    """The share of fractures that come out as one plane, and in brackets of those that also take their samples."""
    yield "Relief, m", *(layout.capitalize() for layout in LAYOUTS)
    for relief in (0.5, 1, 2, 4):
        cells = []
        for layout in LAYOUTS:
            whole, used = [], []
            for seed in seeds:
                traces, points, uv = undulating_fracture(seed, relief, layout)
                whole.append((fit_planes(traces).trace_plane_id == 1).all())
                values = np.sin(uv[:, 0] / 20) + np.cos(uv[:, 1] / 25)
                used.append(whole[-1] and reconstruct_field(points, values, traces=traces).samples.used.mean() >= 0.97)
            cells.append(f"{np.mean(whole):.2f} ({np.mean(used):.2f})")
        yield relief, *cells

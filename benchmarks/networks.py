"""Synthetic fracture networks with known membership."""

import numpy as np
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

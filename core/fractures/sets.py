"""Orientation sets: the peaks in the density of poles.

Each seed moves by mean shift (Comaniciu and Meer 2002) on the sphere, among the (n, 3) poles p:

    x <- unit(sum sign(x . p) exp((|x . p| - 1) / bandwidth^2) p).
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..geometry.plane import dip_and_direction, upward
from ..support.arrays import Floats, Ints, dot, evenly, length, unit

_BANDWIDTH = np.radians(11.0)


@dataclass(frozen=True)
class OrientationSet:
    set_id: int
    count: int
    dip: float
    dip_dir: float
    kappa: float  # Fisher's concentration; NaN for one plane, or identical ones


def orientation_sets(normals: Floats, weights: Floats | None = None) -> tuple[Ints, list[OrientationSet]]:
    """Each pole's set, numbered from 1 with the largest first. Poles are axes, so steep sets do not split."""
    if not len(normals):
        return np.zeros(0, int), []
    weights, some = np.ones(len(normals)) if weights is None else weights / weights.mean(), evenly(len(normals), 2000)
    poles = normals[some]
    seeds = poles[evenly(len(poles), 300)]
    peaks = seeds
    for _ in range(60):  # mean shift
        cosines = peaks @ poles.T
        peaks = unit((np.exp((np.abs(cosines) - 1) / _BANDWIDTH**2) * np.sign(cosines) * weights[some]) @ poles)
    peak_of_seed = (np.abs(peaks @ peaks.T) > np.cos(_BANDWIDTH)).argmax(axis=1)
    nearest = [np.abs(part @ seeds.T).argmax(axis=1) for part in np.array_split(normals, len(normals) // 10_000 + 1)]
    peak = peak_of_seed[np.concatenate(nearest)]
    found = np.unique(peak)
    counts = np.bincount(peak, weights)[found]
    labels, sets = np.zeros(len(normals), int), []
    for set_id, index in enumerate(found[np.argsort(-counts, kind="stable")], 1):
        labels[peak == index] = set_id
        members = normals[peak == index]
        total = (np.sign(dot(members, peaks[index])) * weights[peak == index]) @ members / weights[peak == index].mean()
        shortfall = len(members) - float(length(total))
        kappa = (len(members) - 1) / shortfall if shortfall > 1e-9 else np.nan
        dip, dip_dir = dip_and_direction(upward(total))
        sets.append(OrientationSet(set_id, len(members), float(dip), float(dip_dir), kappa))
    return labels, sets

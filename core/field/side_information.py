"""Turn the covariates and barriers that a caller gives into those of the sampled planes."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from operator import itemgetter
from typing import Any, Callable

import numpy as np
from scipy import ndimage

from ..geometry.barriers import IN_PLAN, Barrier, completed
from ..geometry.grid import Grid
from ..geometry.polylines import without_repeats
from ..support.arrays import Floats
from ..support.errors import InputError, check_limit, listing
from ..support.progress import Progress
from ..tables.codes import no_data_codes
from .data.covariates import Covariate
from .data.domain import Domain
from .data.network import SampledNetwork
from .results.reconstruction import Reconstruction
from .results.section import Section, sample_sections

_FINEST, _MOST_NODES = 512, 2_000_000  # along a side and in all, of the grids that a raster is read onto
_MOST_COVARIATES, _MOST_BARRIERS = 30, 200
_ON_A_PLANE = 3.0  # times the samples' tolerance: how far from a plane a barrier with elevations may lie
_FEWEST = 3


def measured_covariates(covariates: Mapping[str, Any], count: int) -> tuple[dict[str, Floats], list[str]]:
    """Those that are columns of the samples' table, with NaN for any no-data code; and warnings."""
    check_limit(len(covariates), _MOST_COVARIATES, "covariates", "Choose those that are likeliest to matter.")
    found, warnings = {}, []
    for name, given in covariates.items():
        if callable(given) or any(isinstance(each, Section) for each in given[:1]):
            continue
        values = np.array(given, float)
        if values.shape != (count,):
            raise InputError(f"Covariate '{name}' must have one value for each of the {count} samples, NaN if need be.")
        coded = no_data_codes(values)
        if coded.any():
            warnings.append(f"{coded.sum()} values of {values[coded][0]:g} in '{name}' were taken as a no-data code.")
        found[name] = np.where(coded | ~np.isfinite(values), np.nan, values)
    return found, warnings


def laid_covariates(
    covariates: Mapping[str, Any],
    measured: Mapping[str, Floats],
    network: SampledNetwork,
    reconstruct: Callable[[Floats, Progress], Reconstruction],
    progress: Progress,
) -> tuple[list[Covariate], list[str]]:
    """Each covariate on the network's domains, and warnings. `reconstruct` maps a column of the samples' table."""
    found, warnings, used = [], [], network.sample_domain >= 0
    for (name, given), step in progress.each(list(covariates.items())):
        if name in measured:
            at_samples = measured[name][used]
        else:
            read = _reader(given)
            at_samples = read(network.points[used])[0]
        known = at_samples[np.isfinite(at_samples)]
        if len(known) < _FEWEST or not np.ptp(known):
            warnings.append(
                f"Covariate '{name}' was left out: it is known at {len(known)} of the {used.sum()} samples, and needs "
                f"to vary among {_FEWEST} or more. Check its values, and that it covers the planes."
            )
            continue
        if len(known) < used.sum():
            warnings.append(
                f"Covariate '{name}' is not known at {used.sum() - len(known)} of the {used.sum()} samples. They were "
                "used all the same."
            )
        if name in measured:
            found.append(_mapped(name, measured[name], reconstruct(measured[name], step), network.domains))
        else:
            found.append(
                Covariate(
                    name,
                    {each.number: _on_a_grid(read, each, network.domains) for each, _ in step.each(network.domains)},
                )
            )
    return found, warnings


def _reader(given: Any) -> Callable[[Floats], Floats]:
    """A function from (n, 3) points to rows of the covariate's mean and variance."""

    def read(points: Floats) -> Floats:
        if callable(given):
            values = np.atleast_2d(np.asarray(given(points), float))
            if values.shape not in ((1, len(points)), (2, len(points))):
                raise InputError("A covariate's function must give a value for each point, or rows of values and sds.")
            mean, sd = values[0], values[1] if len(values) > 1 else np.zeros(len(points))
        else:
            plain = [replace(each, bands={"estimate": each.estimate, "sd": each.sd}) for each in given]
            mean, sd = itemgetter("estimate", "sd")(sample_sections(plain, points))
        return np.array([np.where(np.isfinite(mean), mean, np.nan), np.nan_to_num(sd) ** 2])

    return read


def _on_a_grid(read: Callable[[Floats], Floats], domain: Domain, domains: Sequence[Domain]) -> tuple[Grid, Floats]:
    """The section's own grid, with as many nodes put between its own as can be afforded."""
    nodes = sum(each.grid.size for each in domains)
    times = max(int(min(_FINEST / domain.grid_size, np.sqrt(_MOST_NODES / nodes))), 1)
    own = domain.grid
    grid = Grid(own.u0, own.v0, own.cell / times, ((own.shape[0] - 1) * times + 1, (own.shape[1] - 1) * times + 1))
    return grid, _filled(read(domain.plane.to_space(grid.nodes())).reshape(2, *grid.shape))


def _filled(moments: Floats) -> Floats:
    """A grid's mean and variance, with each gap kriged from its nearest known node. A small hole then costs little."""
    mean, variance = moments
    gap = np.isnan(mean)
    if not gap.any() or gap.all() or not np.nanstd(mean):
        return moments
    centre, sill = np.nanmean(mean), np.nanvar(mean)
    lags, semivariances = 2 ** np.arange(int(np.log2(max(gap.shape)))), []
    for lag in lags:
        steps = np.r_[(mean[lag:] - mean[:-lag]).ravel(), (mean[:, lag:] - mean[:, :-lag]).ravel()]
        semivariances.append(np.nanmean(steps**2) / 2 if np.isfinite(steps).any() else sill)
    distance, nearest = ndimage.distance_transform_edt(gap, return_indices=True)
    fading = np.clip(1 - np.maximum.accumulate(semivariances) / sill, 0, 1)
    correlation, source = np.interp(distance, np.r_[0, lags, 2 * lags[-1]], np.r_[1, fading, 0]), tuple(nearest)
    return np.array([centre + correlation * (mean[source] - centre), sill + correlation**2 * (variance[source] - sill)])


def _mapped(name: str, values: Floats, result: Reconstruction, domains: Sequence[Domain]) -> Covariate:
    """A new sample's variance is the one that counts, since the effect was learned from samples of the covariate."""
    sections, maps = {each.plane.plane_id: each for each in result.sections}, {}
    for domain in (each for each in domains if each.plane.plane_id in sections):
        own = sections[domain.plane.plane_id]
        nearest = tuple(ndimage.distance_transform_edt(~own.mask, return_distances=False, return_indices=True))
        maps[domain.number] = own.grid, np.array([own.estimate[nearest], own.bands["sample_sd"][nearest] ** 2])
    return Covariate(name, maps, values, np.array([result.samples.cv_pred, result.samples.cv_sd**2]))


def laid_barriers(
    lines: Sequence[Any], names: Sequence[object] | None, domains: Sequence[Domain], tolerances: Mapping[int, float]
) -> tuple[list[Barrier], list[str]]:
    """The barriers that cut the domains, and a warning of any that cut none. `tolerances` are by `plane_id`."""
    if names is not None and len(names) != len(lines):
        raise InputError(f"There are {len(lines)} barriers and {len(names)} barrier_ids. Give one for each.")
    labels = [str(each) for each in (range(len(lines)) if names is None else names)]
    parts = [(label, part) for label, line in zip(labels, lines) for part in _parts(line, label)]
    check_limit(len(parts), _MOST_BARRIERS, "barriers", "Keep the main ones, or map the site in parts.")
    outlines, origin = [each.plane.to_space(each.plane.outline) for each in domains], domains[0].plane.origin
    is_wall = [bool(np.isnan(part[:, 2]).any()) for _, part in parts]
    walls = [
        Barrier(label, origin, IN_PLAN, part[:, :2] - origin[:2]) for (label, part), wall in zip(parts, is_wall) if wall
    ]
    found = completed(walls, np.vstack(outlines))
    for plane, outline in zip((each.plane for each in domains), outlines):
        own = [
            Barrier(label, plane.origin, plane.axes[:2], without_repeats(plane.to_chart(part)), plane.plane_id)
            for (label, part), wall in zip(parts, is_wall)
            if not wall and np.median(np.abs(plane.offset(part))) <= _ON_A_PLANE * tolerances[plane.plane_id]
        ]
        found += completed([each for each in own if len(each.vertices) > 1], outline)
    unused = [label for label in dict.fromkeys(labels) if label not in {each.name for each in found}]
    warning = (
        f"Barriers {listing(unused)} cross no sampled plane, and were left out. A line with elevations must lie on a "
        "plane; to use it as a vertical wall, drop its Z. Check its CRS too."
    )
    return found, [warning] * bool(unused)


def _parts(line: Any, label: str) -> list[Floats]:
    """A barrier's parts as (n, 3) arrays, with NaN for the elevations of a wall."""
    found = []
    for part in line if len(line) and np.ndim(line[0]) == 2 else [line] * bool(len(line)):
        part = np.asarray(part, float)
        if part.ndim != 2 or part.shape[1] not in (2, 3):
            raise InputError(f"Barrier {label} is not an (n, 2) or (n, 3) array of vertices.")
        part = np.pad(part, [(0, 0), (0, 3 - part.shape[1])], constant_values=np.nan)
        part = part[np.isfinite(part[:, :2]).all(axis=1)]
        part = part[np.r_[True, np.nan_to_num(np.diff(part, axis=0)).any(axis=1)]] if len(part) else part
        found += [part] * (len(part) > 1)
    return found

"""The inversion of cross-hole tests, on synthetic fields and on two gravel aquifers."""

import csv

import cases
import numpy as np
from accuracy import SEEDS
from fracinv.core import FieldSettings, InversionSettings, invert_flow, reconstruct_field
from fracinv.core.benchmark.borehole_field import borehole_field
from fracinv.core.field.inference.validation import coverage, rmse

SAMPLE_ERROR = 0.15  # log10


def on_lattice(site, sections):
    """The estimate and sd at the truth's nodes."""
    maps = np.full((2, *site.log10.shape), np.nan)
    for section, true, estimate, sd in zip(sections, site.log10, *maps):
        on = np.isfinite(true)
        estimate[on], sd[on] = section.at(0.999 * section.plane.to_chart(site.points[on]))
    return maps


def trial(seed, fractures):
    """Our errors and those from point values alone: among the wells, everywhere, and of new tests; then coverage."""
    rng = np.random.default_rng(seed)
    site = borehole_field(rng, fractures, sd=rng.uniform(0.5, 1))
    columns, wells = site.tests(rng), site.points[site.wells]
    values = 10 ** (np.nanmax(site.log10[:, site.wells], axis=0) + rng.normal(0, SAMPLE_ERROR, len(wells)))
    rows = np.tile(wells, (len(wells), 1)), columns["test"], columns["rate"], columns["drawdown"]
    inverted = invert_flow(*rows, planes=site.planes, sample_points=wells, sample_values=values)
    kriged = reconstruct_field(wells, values, FieldSettings(log10=True), planes=site.planes)
    (ours, sd), (theirs, _) = (on_lattice(site, each.sections) for each in (inverted, kriged))
    everywhere, inner = np.isfinite(site.log10), np.abs(site.cells).max(axis=1) <= 30
    errors = [[rmse(each[at], site.log10[at]) for each in (ours, theirs)] for at in (everywhere & inner, everywhere)]
    new, pairs = rng.choice(np.flatnonzero(inner), 10, replace=False), ~np.eye(10, dtype=bool)
    true, *predicted = (np.log(site.drawdowns(new, each)[pairs]) for each in (None, ours, theirs))
    covered = coverage(ours[everywhere], sd[everywhere], site.log10[everywhere])
    return *errors, [rmse(each, true) for each in predicted], [covered, 1]


def tomography():
    yield "Planes", "Error among the wells", "On the whole planes", "Of tests in new wells", "90 % coverage"
    for fractures in (1, 3):
        *ratios, covered = np.divide(*np.mean([trial(seed, fractures) for seed in SEEDS], axis=0).T)
        yield fractures, *(f"{ratio:.2f}" for ratio in ratios), f"{covered:.0%}"


def campaign(name):
    with (cases.REAL_DATA / f"pumping/{name}.csv").open() as lines:
        rows = list(csv.DictReader(lines))
    x, y, z, rate, drawdown, radius = np.array(
        [[row[key] for row in rows] for key in ["x", "y", "z", "rate", "drawdown", "radius"]], float
    )
    settings = InversionSettings(well_radius=radius[0])
    return invert_flow(np.column_stack([x, y, z]), [row["test"] for row in rows], rate, drawdown, settings)


def pumping():
    yield "Site", "Held-out readings", "Relative error", "Uniform", "RMSE (m)", "Uniform"
    for name in ("horkheim", "lauswiesen") if cases.REAL_DATA else ():
        rows = campaign(name).drawdowns
        both = rows.cv_pred, rows.cv_uniform
        metres = (f"{rmse(each[rows.scored], rows.observed[rows.scored]):.3f}" for each in both)
        yield name.title(), rows.scored.sum(), *(f"{rows.error(each):.3f}" for each in both), *metres

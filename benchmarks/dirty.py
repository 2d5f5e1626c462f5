"""Values as they really come: with blunders, below detection, skewed; and planes that may not agree."""

from dataclasses import replace
from itertools import product

import cases
import numpy as np
import peers
from accuracy import SEEDS, fracinv, on_plane
from fracinv.core import FieldSettings, Plane, reconstruct_field
from fracinv.core.benchmark.scenarios import distance_to, smooth_field
from fracinv.core.field.inference.validation import coverage, r_squared, rmse
from fracinv.core.geometry.plane import chart_axes, normal_from


def with_blunders(case, seed, share=0.05):
    """Some values are off by 4 to 8 sd of the field, either way."""
    rng, values = np.random.default_rng([seed, 1]), case.values.copy()
    wrong = rng.choice(len(values), round(share * len(values)), replace=False)
    values[wrong] += case.truth.std() * rng.uniform(4, 8, len(wrong)) * rng.choice([-1, 1], len(wrong))
    return replace(case, values=values)


def censored(case, share=0.35):
    """The lowest values are known only to be below a limit. Returns the case, and the sign of each inequality."""
    limit = np.quantile(case.values, share)
    return replace(case, values=np.maximum(case.values, limit)), -(case.values < limit).astype(int)


def lognormal(case, spread=1.0):
    return replace(case, values=np.exp(spread * case.values), truth=np.exp(spread * case.truth))


def scores(case, estimate, sd):
    return rmse(estimate, case.truth), coverage(estimate, sd, case.truth)


def blunder_trial(case, seed):
    return *scores(case, *fracinv(with_blunders(case, seed))), rmse(fracinv(case)[0], case.truth)


def censoring_trial(case, _):
    lift = 5 * case.truth.std() - case.truth.mean()  # concentrations are positive, and a limit above zero implies it
    case = replace(case, values=case.values + lift, truth=case.truth + lift)
    limited, signs = censored(case)
    return *scores(case, *fracinv(limited, censored=signs)), rmse(fracinv(case)[0], case.truth)


def skew_trial(case, _):
    case = lognormal(case)
    (plain,), (logged,) = (on_plane(case, FieldSettings(log10=log10)).sections for log10 in (False, True))
    if np.nanmin(plain.estimate) < 0:
        raise AssertionError("An estimate is negative.")
    return *scores(case, *plain.at(case.probes)), rmse(logged.at(case.probes, ["mean"])[0], case.truth)


def shoots(seed, count=80):
    """A vein with three faults across it, unsampled, and shoots where two of them cross."""
    rng = np.random.default_rng(seed)
    vein = Plane(1, np.zeros(3), chart_axes(normal_from(70, 90)), 50 * np.array([[-1.0, -1], [1, -1], [1, 1], [-1, 1]]))
    planes, lines = [vein], []
    for number, along in enumerate(rng.permutation([-30, 0, 30]) + rng.uniform(-6, 6, 3), 2):
        axes = chart_axes(normal_from(rng.uniform(55, 90), rng.choice([0, 180]) + rng.uniform(-20, 20)))
        planes.append(Plane(number, vein.to_space(np.array([along, 0])), axes, 2 * vein.outline))
        lines.append(vein.to_chart(planes[-1].origin + np.outer([-200, 200], np.cross(vein.normal, axes[2]))))
    background, swell = smooth_field(rng, 0.3, 25.0), smooth_field(rng, 0.15, 25.0)
    heights = rng.uniform(2, 3, 2)

    def truth(uv):
        halos = sum(height / np.cosh(distance_to(line, uv) / 3) for height, line in zip(heights, lines))
        return background(uv) + halos * np.exp(swell(uv))

    points, probes = rng.uniform(-50, 50, (count, 2)), rng.uniform(-50, 50, (2000, 2))
    return planes, cases.Case(points, truth(points) + rng.normal(0, cases.NOISE, count), probes, truth(probes))


def shoot_trial(seed):
    planes, case = shoots(seed)
    (section,) = reconstruct_field(planes[0].to_space(case.points), case.values, planes=planes).sections
    return *scores(case, *section.at(case.probes)), rmse(
        peers.scikit_learn(case.points, case.values, case.probes), case.truth
    )


def darfield_trial(seed):
    rows = cases.table("darfield/slip.csv", "x", "y", "z", "slip_m", "segment")
    points, slip, segment = rows[:, :3] - rows[:, :3].mean(axis=0), rows[:, 3], rows[:, 4].astype(int)
    planes = [Plane.through(points[segment == each], each, str(each)) for each in np.unique(segment).tolist()]
    known = np.random.default_rng(seed).permutation(len(rows)) < 120
    found = []
    for couple in (True, False):
        settings = FieldSettings(couple=couple)
        result = reconstruct_field(points[known], slip[known], settings, planes=planes, groups=segment[known])
        predicted = np.full((2, len(rows)), np.nan)
        for section in result.sections:
            own = segment == section.plane.plane_id
            predicted[:, own] = section.at(section.plane.to_chart(points[own]))
        scored = ~known & np.isfinite(predicted[0])
        found.append((rmse(predicted[0, scored], slip[scored]), coverage(*predicted[:, scored], slip[scored])))
    return *found[0], found[1][0]


def summary(trials):
    error, covered, reference = np.array(trials).T
    return f"{np.mean(error / reference):.2f}", f"{covered.mean():.0%}"


def values():
    yield "Values", "Field", "Against", "Uniform", "Trace-hugging", "90 % coverage"
    fields = {"Smooth": cases.unrelated, "Exponential halos": cases.imperfect, "Ridges on traces": cases.ridges}
    faults = [
        ("5 % blunders", "the clean samples", blunder_trial),
        ("35 % censored", "the clean samples", censoring_trial),
        ("Lognormal", "the `mean` band under log10", skew_trial),
    ]
    for (fault, against, trial), (name, world) in product(faults, fields.items()):
        found = [summary([trial(cases.synthetic(world, seed, hugging), seed) for seed in SEEDS]) for hugging in (0, 1)]
        ratios, covered = zip(*found)
        yield fault, name, against, *ratios, " / ".join(covered)


def crossings():
    yield "Site", "Against", "RMSE ratio", "90 % coverage"
    yield "Shoots along two of three faults", "scikit-learn", *summary([shoot_trial(seed) for seed in SEEDS])
    if cases.REAL_DATA:
        yield "Darfield slip, 120 patches", "`COUPLE` off", *summary([darfield_trial(seed) for seed in SEEDS])


def surveyed(seed, pattern):
    """An isotropic field under a pattern of sampling that misleads fixed folds."""
    rng = np.random.default_rng(seed)
    size = {"A long, low vein": (3000, 40), "Six drives": (600, 200), "Twelve clusters": (200, 200)}[pattern]
    points = rng.uniform(0, size, (280, 2))
    if pattern == "Six drives":
        points = np.column_stack([np.tile(np.arange(0.0, 600, 2), 6), np.repeat(np.linspace(0, 200, 6), 300)])
    elif pattern == "Twelve clusters":
        points = np.repeat(points[:12], 15, axis=0) + rng.normal(0, 5, (180, 2))
    truth = smooth_field(rng, 1.0, 20.0 if pattern == "Twelve clusters" else 11.0)
    probes = rng.uniform(0, size, (2000, 2))
    measured = [truth(at) + rng.normal(0, 0.2, len(at)) for at in (points, probes)]
    return cases.Case(points, measured[0], probes, measured[1]), truth(probes)


def verdicts():
    yield "Sampling", "CV R²", "R² on new samples", "Mean gap", "RMSE over method 1's", "90 % coverage"
    for pattern in ("A long, low vein", "Six drives", "Twelve clusters"):
        rows = []
        for case, field in (surveyed(seed, pattern) for seed in SEEDS):
            result = on_plane(case, FieldSettings())
            (estimate, sd), kriged = result.sections[0].at(case.probes), fracinv(case, 1)[0]
            fresh = r_squared(estimate, case.truth)
            ratio = rmse(estimate, field) / rmse(kriged, field)
            rows.append((result.cv.r2, fresh, abs(result.cv.r2 - fresh), ratio, coverage(estimate, sd, field)))
        *figures, covered = np.mean(rows, axis=0)
        yield pattern, *(f"{figure:.2f}" for figure in figures), f"{covered:.0%}"

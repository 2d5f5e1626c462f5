"""Curvelets on wave-like fields, and on others, against the textbook's solver and against kriging."""

import time
from dataclasses import replace

import cases
import numpy as np
import peers
import release
from accuracy import SEEDS, fracinv
from fracinv.core.benchmark.scenarios import folded_bands
from fracinv.core.field.inference.validation import coverage, rmse

SIDE = 96
NODES = np.indices((SIDE, SIDE)).reshape(2, -1).T[:, ::-1].astype(float)
SPARSITIES = (0.01, 0.03, 0.1, 0.3)  # of which the textbook is given the best, judged on the truth


def seismic(name):
    image = np.loadtxt(cases.REAL_DATA / f"seismic/{name}.csv", delimiter=",").ravel()
    return (image - image.mean()) / image.std()


def decimated(image, pattern, seed, noise=0.0):
    """15 % of the cells or 30 % of the columns, scored on the others."""
    rng = np.random.default_rng(seed)
    columns = rng.choice(SIDE, round(0.3 * SIDE), replace=False)
    kept = rng.random(len(NODES)) < 0.15 if pattern == "cells" else np.isin(NODES[:, 0], columns)
    return cases.Case(NODES[kept], image[kept] + noise * rng.normal(size=kept.sum()), NODES[~kept], image[~kept])


def off_the_grid(seed, noise):
    rng = np.random.default_rng(seed)
    truth, points = folded_bands(rng).truth, rng.uniform(0, SIDE - 1, (1500, 2))
    return cases.Case(points, truth(points) + noise * rng.normal(size=1500), NODES, truth(NODES))


def _timed(work):
    started = time.perf_counter()
    return work(), time.perf_counter() - started


def _scores(case, noisy):
    def textbook(sparsity, margin=0):
        grid = peers.curvelet_admm(case.points + margin, case.values, (SIDE + 2 * margin,) * 2, sparsity)
        return rmse(grid[tuple(case.probes.T[::-1].astype(int) + margin)], case.truth)

    tried = {each: _timed(lambda each=each: textbook(each)) for each in (SPARSITIES if noisy else (0.0,))}
    best = min(tried, key=tried.get)
    (third, _), seconds = _timed(lambda: fracinv(case, 3))
    automatic, sd = fracinv(case)
    others = fracinv(case, 1)[0], fracinv(case, library=release.core())[0], third, automatic
    errors = tried[best][0], textbook(best, margin=8), *(rmse(each, case.truth) for each in others)
    return *errors, coverage(automatic, sd, case.truth), seconds / min(each[1] for each in tried.values())


def seismic_rows():
    yield (
        *("Field", "Samples", "Textbook", "With a margin", "Kriging", f"Automatic, {release.VERSION}"),
        *("Method 3", "Automatic", "90 % coverage", "Time"),
    )
    rows = [("S3", "1,500 off the grid, noise 0.1", True, lambda seed: off_the_grid(seed, 0.1))]
    for name in ("penobscot", "sigmoid") if cases.REAL_DATA else ():
        for pattern, noise in (("cells", 0.0), ("columns", 0.0), ("cells", 0.3)):
            label = pattern.capitalize() + f", noise {noise}" * bool(noise)
            given = seismic(name), pattern
            rows.append((name.capitalize(), label, noise, lambda seed, a=given, b=noise: decimated(*a, seed, b)))
    for name, label, noisy, make in rows:
        *errors, covered, slower = np.mean([_scores(make(seed), noisy) for seed in SEEDS[:3]], axis=0)
        yield name, label, *(f"{each:.3f}" for each in errors), f"{covered:.0%}", f"{slower:.1f}"


def curvelets():
    yield "Field", "80 samples", "250", "1,000", "5,000"
    fields = {
        "Folded bands (S3)": lambda seed, count: cases.synthetic(folded_bands, seed, count=count),
        "Ridges, with their traces": lambda seed, count: cases.synthetic(cases.ridges, seed, count=count),
        "Ridges, without traces": lambda seed, count: replace(
            cases.synthetic(cases.ridges, seed, count=count), traces=[]
        ),
        "Sharp fronts": lambda seed, count: cases.synthetic(cases.fronts, seed, count=count),
        "Smooth": lambda seed, count: cases.synthetic(cases.unrelated, seed, count=count),
        **({"Cunha": cases.cunha} if cases.REAL_DATA else {}),
    }
    for name, make in fields.items():
        row = []
        for count, seeds in ((80, 8), (250, 4), (1000, 2), (5000, 1)):
            draws = [make(seed, count) for seed in SEEDS[:seeds]]
            errors = np.array([[rmse(fracinv(case, method)[0], case.truth) for method in (3, 2)] for case in draws])
            row.append(f"{np.mean(errors[:, 0] / errors[:, 1]):.2f}")
        yield name, *row

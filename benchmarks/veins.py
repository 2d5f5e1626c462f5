"""Totals of synthetic veins and of Walker Lake, against the truth."""

import warnings

import cases
import numpy as np
from accuracy import SEEDS
from fracinv.core import Plane, ResourceSettings, estimate_resource
from fracinv.core.report.resource_figures import grade_tonnage
from scipy.spatial import cKDTree

CELL, BLOCK, SHAPE = 2.0, 20.0, (140, 200)  # metres, metres, and cells down and along the vein
VEINS = 120


def upright(uv):
    return np.column_stack([uv[:, 0], np.zeros(len(uv)), uv[:, 1]])


def rectangle(low, high):
    return Plane.through(upright(np.array([low, (high[0], low[1]), high, (low[0], high[1])], float)))


def gaussian_field(rng, reach, nugget, spherical):
    """Unit variance on the vein's cells, by circulant embedding of a spherical or an exponential covariance."""
    lag = CELL * np.hypot(*np.meshgrid(*[np.fft.fftfreq(512, 1 / 512)] * 2)) / reach
    covariance = np.where(lag < 1, 1 - 1.5 * lag + 0.5 * lag**3, 0) if spherical else np.exp(-3 * lag)
    amplitude = np.sqrt(np.maximum(np.fft.rfft2(covariance).real, 0))
    field = np.fft.irfft2(amplitude * np.fft.rfft2(rng.normal(size=lag.shape)))[: SHAPE[0], : SHAPE[1]]
    return np.sqrt(1 - nugget) * field + np.sqrt(nugget) * rng.normal(size=SHAPE)


def vein(seed, count=50):
    """Correlated lognormal thickness and grade in every cell, and the cells that were drilled."""
    rng = np.random.default_rng(seed)
    nugget, correlation, reach = rng.uniform(0, 0.5), rng.uniform(-0.4, 0.7), rng.uniform(60, 250)
    first, second = (gaussian_field(rng, reach, nugget, seed % 2) for _ in range(2))
    thickness = 1.5 * np.exp(rng.uniform(0.3, 0.6) * first)
    grade = 4 * np.exp(rng.uniform(0.6, 1.1) * (correlation * first + np.sqrt(1 - correlation**2) * second))
    return thickness, grade, rng.choice(thickness.size, count, replace=False)


def metal_above(thickness, accumulation, cutoff, cell, a_side):
    """Volume times grade, in the square blocks of cells that reach the cutoff."""
    rows, columns = thickness.shape
    metres, metal = (
        each.reshape(rows // a_side, a_side, columns // a_side, a_side).sum(axis=(1, 3))
        for each in (thickness, accumulation)
    )
    return cell**2 * metal[metal >= cutoff * metres].sum()


def kriged(known, values, wanted):
    from pykrige.ok import OrdinaryKriging

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return np.asarray(OrdinaryKriging(*known.T, values, "spherical").execute("points", *wanted.T)[0])


def vein_trial(seed, peers=True):
    """At cutoff zero and at the mean grade: our metal, its interval, and the peers', all over the truth."""
    thickness, grade, drilled = vein(seed)
    accumulation, a_side = thickness * grade, int(BLOCK / CELL)
    cells = CELL * (np.indices(SHAPE).reshape(2, -1).T[:, ::-1] + 0.5)
    known, cutoffs = cells[drilled], (0.0, accumulation.sum() / thickness.sum())
    resource = estimate_resource(
        upright(known),
        thickness.flat[drilled],
        grade.flat[drilled],
        ResourceSettings(density=1.0, block_size=BLOCK),
        planes=[rectangle((0, 0), CELL * np.array(SHAPE[::-1]))],
    )
    nearest = cKDTree(known).query(cells)[1].reshape(SHAPE)
    maps = [[each.flat[drilled][nearest] for each in (thickness, accumulation)]]
    if peers:
        maps.append([kriged(known, each.flat[drilled], cells).reshape(SHAPE) for each in (thickness, accumulation)])
    rows = []
    for cutoff in cutoffs:
        total = resource.total(cutoff)
        truth, *theirs = (metal_above(*each, cutoff, CELL, a_side) for each in [(thickness, accumulation), *maps])
        rows.append(np.array([total.metal, total.metal_q05, total.metal_q95, *theirs]) / truth)
    return rows


def tonnage():
    yield "Cutoff", "Estimate", "Mean over the truth", "Relative RMSE", "Truth in the 90 % interval"
    trials = np.array([vein_trial(SEEDS[0] + i) for i in range(VEINS)])
    for cutoff, (ours, low, high, *theirs) in zip(("Zero", "The mean grade"), trials.transpose(1, 2, 0)):
        covered = f"{np.mean((low <= 1) & (high >= 1)):.0%}", "–", "–"
        for name, ratio, share in zip(("fracinv", "Polygonal", "Ordinary kriging"), (ours, *theirs), covered):
            mean = f"{ratio.mean():.3f} ± {ratio.std() / np.sqrt(VEINS):.3f}"
            yield cutoff, name, mean, f"{np.sqrt(np.mean((ratio - 1) ** 2)):.2f}", share


def walker_resource():
    """Walker Lake as an upright vein 1 m thick, in blocks of 10 m; and its true grades."""
    known, cells = (cases.table(f"walker_lake/{name}.csv", "X", "Y", "V") for name in ("sample470", "exhaustive"))
    truth = cells[np.lexsort(cells[:, :2].T), 2].reshape(300, 260)
    settings, planes = ResourceSettings(density=1.0, block_size=10.0), [rectangle((0.5, 0.5), (260.5, 300.5))]
    return estimate_resource(upright(known), np.ones(len(known)), known[:, 2], settings, planes=planes), truth


def walker():
    """The grade-tonnage curve against the true one, which is also drawn in dist/walker_lake.png."""

    yield "Cutoff", "Tonnes", "True", "Metal, millions", "True"
    if not cases.REAL_DATA:
        return
    resource, truth = walker_resource()
    blocks, cutoffs = truth.reshape(30, 10, 26, 10).mean(axis=(1, 3)), np.arange(0, 1000, 50)
    tonnes, metal = (
        100 * np.array([each[blocks >= cutoff].sum() for cutoff in cutoffs]) for each in (blocks**0, blocks)
    )
    figure = grade_tonnage(resource, "V")
    for axes, true in zip(figure.axes, (tonnes, metal / tonnes, metal)):
        axes.plot(cutoffs, true, "k.", label="true")
    figure.axes[0].legend()
    cases.DIST.mkdir(exist_ok=True)
    figure.savefig(cases.DIST / "walker_lake.png")
    for cutoff, true_tonnes, true_metal in list(zip(cutoffs, tonnes, metal))[::4]:
        row = resource.total(cutoff)
        yield (
            cutoff,
            f"{row.tonnes:.0f} ({row.tonnes_q05:.0f} to {row.tonnes_q95:.0f})",
            f"{true_tonnes:.0f}",
            f"{row.metal / 1e6:.1f} ({row.metal_q05 / 1e6:.1f} to {row.metal_q95 / 1e6:.1f})",
            f"{true_metal / 1e6:.1f}",
        )

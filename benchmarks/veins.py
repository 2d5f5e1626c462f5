"""Totals of synthetic veins and of Walker Lake, against the truth."""

from concurrent.futures import ProcessPoolExecutor

import cases
import numpy as np
import peers
import release
from accuracy import SEEDS
from fracinv import core
from fracinv.core.report.figures.resource import grade_tonnage
from scipy.spatial import cKDTree
from skewed import HISTOGRAMS

BLOCK = 10  # cells along a side
# The grades, the least and most intercepts, whether they are clustered, and how many veins are drawn.
TRIALS = [
    *((name, (30, 100), clustered, 60) for name in (*HISTOGRAMS, "Walker Lake") for clustered in (False, True)),
    *(("All four", (5, 10), False, 200), ("All four", (200, 500), True, 30), ("All four", (2000, 2000), True, 12)),
]


def upright(uv):
    return np.column_stack([uv[:, 0], np.zeros(len(uv)), uv[:, 1]])


def rectangle(low, high, library=core):
    return library.Plane.through(upright(np.array([low, (high[0], low[1]), high, (low[0], high[1])], float)))


def walker_cells(column):
    cells = cases.table("walker_lake/exhaustive.csv", "X", "Y", column)
    return cells[np.lexsort(cells[:, :2].T), 2].reshape(300, 260)


def vein(grades, rng):
    """Thickness and grade in every cell. In synthetic veins they are correlated either way."""
    if grades == "All four":
        grades = rng.choice([*HISTOGRAMS, *["Walker Lake"] * bool(cases.REAL_DATA)])
    if grades == "Walker Lake":
        return 0.3 + walker_cells("V") / 200, walker_cells("U")
    nugget, correlation, reach = rng.uniform(0, 0.5), rng.uniform(-0.7, 0.7), rng.uniform(60, 250)
    first, second = (cases.gaussian_cells(rng, reach, nugget, spherical) for spherical in rng.integers(2, size=2))
    score = correlation * first + np.sqrt(1 - correlation**2) * second
    return 1.5 * np.exp(rng.uniform(0.3, 0.6) * first), HISTOGRAMS[grades](score)


def drilled(accumulation, count, clustered, rng):
    """Cells at random. If `clustered`, half of them are infill around the richest fifth of the first half."""
    holes = rng.choice(accumulation.size, count // 2 if clustered else count, replace=False)
    richest = holes[np.argsort(-accumulation.flat[holes])[: max(len(holes) // 5, 1)]]
    reach = np.sqrt(accumulation.size / len(holes)) / 3
    while len(holes) < count:
        place = np.unravel_index(rng.choice(richest), accumulation.shape) + np.rint(rng.normal(0, reach, 2)).astype(int)
        holes = np.union1d(holes, np.ravel_multi_index(place, accumulation.shape, "clip"))
    return holes


def metal_above(thickness, accumulation, cutoff):
    """Volume times grade, in the square blocks of cells that reach the cutoff."""
    rows, columns = thickness.shape
    metres, metal = (
        each.reshape(rows // BLOCK, BLOCK, columns // BLOCK, BLOCK).sum(axis=(1, 3))
        for each in (thickness, accumulation)
    )
    return cases.CELL**2 * metal[metal >= cutoff * metres].sum()


def vein_trial(grades, counts, clustered, seed, libraries=(core,), with_kriging=False):
    """At cutoff zero and at the mean grade, over the truth: each library's metal and its limits, then the peers'."""
    rng = np.random.default_rng(seed)
    thickness, grade = vein(grades, rng)
    accumulation, shape = thickness * grade, thickness.shape
    holes = drilled(accumulation, rng.integers(counts[0], counts[1] + 1), clustered, rng)
    cells = cases.CELL * (np.indices(shape).reshape(2, -1).T[:, ::-1] + 0.5)
    known, measured = cells[holes], [each.flat[holes] for each in (thickness, accumulation)]
    resources = [
        library.estimate_resource(
            upright(known),
            measured[0],
            grade.flat[holes],
            library.ResourceSettings(density=1.0, block_size=BLOCK * cases.CELL),
            planes=[rectangle((0, 0), cases.CELL * np.array(shape[::-1]), library)],
        )
        for library in libraries
    ]
    maps = [(thickness, accumulation), [each[cKDTree(known).query(cells)[1]].reshape(shape) for each in measured]]
    if with_kriging:
        some = cells.reshape(*shape, 2)[2::5, 2::5]  # four points in a block
        kriged = (peers.pykrige(known, each, some.reshape(-1, 2)).reshape(some.shape[:2]) for each in measured)
        maps.append([np.kron(each, np.ones((5, 5))) for each in kriged])
    rows = []
    for cutoff in (0.0, accumulation.sum() / thickness.sum()):
        truth, *theirs = (metal_above(*each, cutoff) for each in maps)
        totals = [each.total(cutoff) for each in resources]
        rows.append(np.r_[np.ravel([(each.metal, each.metal_q05, each.metal_q95) for each in totals]), theirs] / truth)
    return rows


def _against_all(trial):
    return vein_trial(*trial, libraries=(core, release.core()), with_kriging=True)


def tonnage():
    """Each cell is the mean of the estimate over the truth, its rms error, and how often the interval holds."""

    def cell(ratio, *limits):
        held = [f"{np.mean((limits[0] <= 1) & (limits[1] >= 1)):.0%}"] if limits else []
        return ", ".join([f"{ratio.mean():.2f}", f"{np.sqrt(np.mean((ratio - 1) ** 2)):.2f}", *held])

    yield "Grades", "Intercepts", "Cutoff", "fracinv", release.VERSION, "Polygonal", "PyKrige"
    for grades, counts, clustered, veins in TRIALS:
        if grades == "Walker Lake" and not cases.REAL_DATA:
            continue
        with ProcessPoolExecutor(2) as pool:
            found = list(pool.map(_against_all, [(grades, counts, clustered, SEEDS[0] + i) for i in range(veins)]))
        drilling = " to ".join(f"{count:,}" for count in sorted(set(counts))) + ", clustered" * clustered
        for cutoff, ratios in zip(("Zero", "Mean grade"), np.transpose(found, (1, 2, 0))):
            yield grades, drilling, cutoff, *(cell(*each) for each in np.split(ratios, [3, 6, 7]))


def walker_resource(library=core):
    """Walker Lake's V as an upright vein 1 m thick, in blocks of 10 m."""
    known = cases.table("walker_lake/sample470.csv", "X", "Y", "V")
    settings = library.ResourceSettings(density=1.0, block_size=10.0)
    planes = [rectangle((0.5, 0.5), (260.5, 300.5), library)]
    return library.estimate_resource(upright(known), np.ones(len(known)), known[:, 2], settings, planes=planes)


def walker():
    """The grade-tonnage curve against the true one, which is also drawn in dist/walker_lake.png."""
    yield "Cutoff", "Tonnes", "True", "Metal, millions", "True", release.VERSION
    if not cases.REAL_DATA:
        return
    resource, released, truth = walker_resource(), walker_resource(release.core()), walker_cells("V")
    blocks, cutoffs = truth.reshape(30, 10, 26, 10).mean(axis=(1, 3)), np.arange(0, 1000, 50)
    tonnes, metal = (
        100 * np.array([each[blocks >= cutoff].sum() for cutoff in cutoffs]) for each in (blocks**0, blocks)
    )
    figure = grade_tonnage(resource)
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
            f"{released.total(cutoff).metal / 1e6:.1f}",
        )

"""A shaft's inflow, forecast from cross-hole tests on fractures that are not as they were mapped.

The truths come from finite volumes on a lattice of 1 m, which widens beyond the mapped square.
"""

from concurrent.futures import ProcessPoolExecutor

import numpy as np
import release
from accuracy import SEEDS
from fracinv import core
from scipy import sparse
from scipy.sparse.linalg import splu

HALF, WELLS, RATE, RADIUS, SHAFT_RADIUS, DRAWDOWN = 50, 9, 5e-5, 0.05, 0.955, 20.0
KINDS = "Goes on for 500 m", "Leaks to the matrix", "Has an unmapped fracture", "Ends as mapped"
_PEACEMAN = 0.1985  # a node is a well of this radius, and its four neighbours together are one of `SHAFT_RADIUS`


def lattice(reach):
    beyond = HALF + np.geomspace(1, reach - HALF, 22) if reach > HALF else np.zeros(0)
    return np.r_[-beyond[::-1], np.arange(-HALF, HALF + 1.0), beyond]


def log_field(rng, along, across, sd):
    """A Matern field whose smoothness is 1/2 or 3/2, and whose range is 30 to 80 m."""
    freedom = rng.choice([1, 3])
    waves = rng.normal(0, 2 / rng.uniform(30, 80), (2, 600)) / np.sqrt(rng.chisquare(freedom, 600) / freedom)
    first, second = (np.exp(1j * np.outer(*each)) for each in zip((along, across), waves))
    return sd * np.sqrt(2 / 600) * ((first * np.exp(2j * np.pi * rng.random(600))) @ second.T).real


def sheet(numbers, along, across, transmissivity):
    """The pairs of neighbouring nodes of one fracture, and the conductance between each."""
    for own, values, steps, widths in (
        (numbers, transmissivity, along, across),
        (numbers.T, transmissivity.T, across, along),
    ):
        links = np.sqrt(values[1:] * values[:-1]) * np.gradient(widths) / np.diff(steps)[:, None]
        yield own[1:].ravel(), own[:-1].ravel(), links.ravel()


def site(kind, seed):
    """The places of the wells and then of the shaft; the wells' drawdowns for a unit rate; and the shaft's inflow."""
    rng = np.random.default_rng(seed)
    side = lattice(HALF if kind == KINDS[3] else 500)
    transmissivity = 10 ** (-5 + log_field(rng, side, side, rng.uniform(0.2, 0.8)))
    numbers = np.arange(transmissivity.size).reshape(transmissivity.shape)
    links, rim = list(sheet(numbers, side, side, transmissivity)), [numbers[[0, -1]], numbers[:, [0, -1]]]
    cut = np.searchsorted(side, rng.integers(-35, 36))
    if kind == KINDS[2]:  # upright, and three times as open
        other = numbers + numbers.size
        other[len(side) // 2] = numbers[cut]
        links += sheet(other, side, side, 3e-5 * 10 ** log_field(rng, side, side, 0.3))
        rim += [other[[0, -1]], other[:, [0, -1]]]
    first, second, conductance = map(np.concatenate, zip(*links))
    matrix = sparse.csr_matrix((conductance, (first, second)), [2 * numbers.size] * 2)
    matrix, leaks = sparse.csgraph.laplacian(matrix + matrix.T), np.zeros(2 * numbers.size)
    if kind == KINDS[1]:  # with a leakage factor of 20 to 100 m
        leaks[: numbers.size] = 1e-5 / (20 * 5 ** rng.random()) ** 2 * np.outer(*[np.gradient(side)] * 2).ravel()
    places = []
    while len(places) <= WELLS:
        place = rng.integers(-30, 31, 2)
        if all(np.hypot(*(place - other)) > 8 for other in places) and abs(place[0] - side[cut]) > 3:
            places.append(place)
    nodes = numbers[tuple(np.searchsorted(side, places).T)]
    nodes = np.r_[nodes[:-1], nodes[-1] + np.array([-len(side), -1, 1, len(side)])]
    free = np.setdiff1d(np.union1d(first, second), np.concatenate([each.ravel() for each in rim]))
    factors = splu((matrix + sparse.diags(leaks)).tocsr()[free][:, free].tocsc(), "MMD_AT_PLUS_A")
    unit = factors.solve((free[:, None] == nodes).astype(float))[np.searchsorted(free, nodes)]
    in_wells = np.diag(np.log(_PEACEMAN / RADIUS) / (2 * np.pi * transmissivity.flat[nodes[:WELLS]]))
    inflow = DRAWDOWN * np.linalg.inv(unit[WELLS:, WELLS:]).sum()
    return np.column_stack([places, np.zeros(WELLS + 1)]), unit[:WELLS, :WELLS] + in_wells, inflow


def inverted(kind, seed, library=core, **settings):
    """The inversion, the mapped plane, the places and the shaft's true inflow."""
    (places, unit, inflow), rng = site(kind, seed), np.random.default_rng((seed, 1))
    test, well = np.divmod(np.arange(WELLS**2), WELLS)
    errors = rng.normal(0, 0.03, WELLS**2) + (test == well) * rng.normal(0.1, 0.1, WELLS**2)
    planes = [library.Plane.through([(x, y, 0) for x in (-HALF, HALF) for y in (-HALF, HALF)])]
    rows = places[well], list(test), RATE * (test == well), RATE * unit[test, well] * np.exp(errors)
    result = library.invert_flow(*rows, library.InversionSettings(**settings), planes=planes)
    return result, planes, places, inflow


def trial(kind, seed, library=core):
    """The shaft's inflow and its limits, over the truth; and the worst error of the first test, when it is replayed."""
    result, planes, places, truth = inverted(kind, seed, library, realisations=40)
    shaft = library.solve_flow(
        planes, sections=result.sections, wells=places[-1:], heads=[-DRAWDOWN], well_radius=SHAFT_RADIUS
    )
    again = library.solve_flow(planes, sections=result.sections, wells=places[:-1], rates=RATE * np.eye(WELLS)[0])
    replayed = np.abs(-again.wells["head"] / result.drawdowns.fitted[:WELLS] - 1).max()
    return *(shaft.wells[name][0] / truth for name in ("rate", "rate_q05", "rate_q95")), replayed


def _both(job):
    return trial(*job), trial(*job, release.core())


def forecasts():
    columns = "inflow over the truth", "90 % range holds", "worst replay error"
    yield "The fracture", *columns, *(f"{release.VERSION}: {column}" for column in columns)
    for kind in KINDS:
        with ProcessPoolExecutor(2) as pool:
            found = np.array(list(pool.map(_both, [(kind, SEEDS[0] + i) for i in range(24)])))
        cells = (
            (
                f"{np.exp(np.log(inflow).mean()):.2f} ({inflow.min():.2f} to {inflow.max():.2f})",
                f"{np.mean((low < 1) & (high > 1)):.0%}",
                f"{replayed.max():.1%}",
            )
            for inflow, low, high, replayed in found.transpose(1, 2, 0)
        )
        yield kind, *(cell for each in cells for cell in each)

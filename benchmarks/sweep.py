"""Automatic through its Processing algorithm, against PyKrige with 32 neighbours in C, on the same samples and grid."""

import sys
import tempfile
from pathlib import Path

import cases
import numpy as np
import peers
from fracinv.core.benchmark.cases import PLANE
from fracinv.core.benchmark.scenarios import SIDE
from fracinv.core.geometry.grid import Grid
from speed import Watch, apart

SIZES = ((20, 128), (80, 128), (300, 256), (900, 256), (2000, 512), (20_000, 512))
PATTERNS = ("With traces", "Without", "Along drives", "Method 2, without")
ROUNDS = 3  # of each in turn, of which the quickest counts: a shared machine changes speed from minute to minute
PEERS_MOST = 2000  # samples; PyKrige holds every pair of them, and 20,000 would take 6 GB


def survey(count, pattern):
    rng = np.random.default_rng(1000)
    world = (cases.imperfect if pattern == "With traces" else cases.unrelated)(rng)
    points = rng.uniform(0, SIDE, (count, 2))
    if pattern == "Along drives":
        points[:, 1] = (np.arange(count) % 5 + 0.5) * SIDE / 5
    return points, world.truth(points) + rng.normal(0, cases.NOISE, count), world.traces * (pattern == "With traces")


def ours(size):
    """Seconds for each pattern, once the libraries are loaded, as they are for the peer."""
    sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
    from fracinv.algorithms.fields.reconstruct_field import ReconstructField
    from gis import layer
    from qgis.core import QgsApplication, QgsProcessingContext, QgsProcessingFeedback

    application, seconds = QgsApplication([], False), []
    application.initQgis()
    for (count, grid), pattern in [((20, 16), PATTERNS[0]), *((size, pattern) for pattern in PATTERNS)]:
        points, values, traces = survey(count, pattern)
        parameters = {
            "INPUT": layer("PointZ", PLANE.to_space(points), None, value=values),
            "PLANES": layer("PolygonZ", [PLANE.to_space(PLANE.outline)], None),
            "TRACES": layer("LineStringZ", [PLANE.to_space(each) for each in traces], None) if traces else None,
        }
        with tempfile.TemporaryDirectory() as folder:
            parameters.update(VALUE_FIELD="value", GRID_SIZE=grid, OUTPUT_SECTIONS=folder)
            parameters["METHOD"] = 2 if pattern.startswith("Method 2") else 0
            algorithm, watch = ReconstructField().create(), Watch()
            algorithm.run(parameters, QgsProcessingContext(), QgsProcessingFeedback(), catchExceptions=False)
            seconds.append(watch.stop()["seconds"])
    return seconds[1:]


def theirs(size):
    """Its time goes with the nodes and the samples, and not with their pattern."""
    __import__("pykrige.ok")  # loading a library is not its work
    points, values, _ = survey(size[0], "Without")
    nodes, watch = Grid.around(PLANE.outline, size[1]).nodes(), Watch()
    peers.pykrige(points[:PEERS_MOST], values[:PEERS_MOST], nodes, neighbours=min(size[0], 32))
    return watch.stop()["seconds"]


def sweep():
    yield "Samples", "Grid", "PyKrige (s)", *PATTERNS
    for size in SIZES:
        peer, *own = np.min([[apart(theirs, size), *apart(ours, size)] for _ in range(ROUNDS)], axis=0)
        yield *size, f"{peer:.2f}", *(f"{each / peer:.2f}" for each in own)

"""A forward flow solve, against OpenGeoSys on the same mesh."""

import re
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
from fracinv.core import fit_planes
from fracinv.core.benchmark.example import CENTRE, example_site
from fracinv.core.benchmark.scenarios import smooth_field
from fracinv.core.export.opengeosys import write_model
from fracinv.core.flow.forward.surroundings import Surroundings
from fracinv.core.flow.mesh.meshing import mesh_network

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from opengeosys import our_heads, regional_heads, result_of, run_ogs

GRADIENT = 0.01  # to the east


def against_ogs():
    """The example network with a log10 sd of 1. Each time is the best of three, the two programs taking turns.

    OpenGeoSys iterates twice to see that it has converged, so its first assembly and solve is the like of ours.
    """
    yield (
        "Nodes",
        "fracinv, s",
        "OpenGeoSys: one assembly and solve, s",
        "Ratio",
        "OpenGeoSys: whole run, s",
        "Ratio",
        "Largest head difference, of the range",
    )
    planes = fit_planes([trace - CENTRE for trace in example_site().traces]).planes
    field = smooth_field(np.random.default_rng(0), 1.0, 20.0, 3)
    for cell_size in (2.0, 0.7):
        mesh = mesh_network(planes, cell_size=cell_size)
        transmissivity, rim = 10 ** (field(mesh.centres) - 6), np.unique(mesh.edges)
        regional, seconds = regional_heads(mesh.nodes, GRADIENT, 90), []
        with tempfile.TemporaryDirectory() as folder:
            project = write_model(
                Path(folder) / "n.vtu", mesh, transmissivity, np.array([-GRADIENT, 0]), CENTRE, Surroundings()
            )
            for _ in range(3):
                start = time.perf_counter()
                heads = our_heads(replace(mesh), transmissivity, rim, regional)  # a copy has nothing cached
                between = time.perf_counter()
                first = re.search(r"Iteration #1 took (\S+) s", run_ogs(project))
                seconds.append((between - start, float(first[1]), time.perf_counter() - between))
            difference = np.abs(result_of(project).point_data["head"].ravel() - heads).max() / np.ptp(heads)
        ours, solve, whole = np.min(seconds, axis=0)
        times = f"{ours:.3f}", f"{solve:.3f}", f"{ours / solve:.2f}", f"{whole:.2f}", f"{ours / whole:.2f}"
        yield f"{len(mesh.nodes):,}", *times, f"{difference:.0e}"

"""How meshing and solving a fracture network scale with its size."""

import numpy as np
from fracinv.core.flow.forward.equations import Equations
from fracinv.core.flow.mesh.meshing import mesh_network
from fracinv.core.geometry.plane import Plane, chart_axes, normal_from
from fracinv.core.support.progress import Progress
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu
from speed import Watch, apart

CELL = 4.0  # the same for every size, so that the work should grow as the planes do


def random_planes(count):
    """Squares 40 m wide, facing every way, one to each 25 m cube."""
    rng = np.random.default_rng(0)
    outline = 20.0 * np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)])
    centres = rng.uniform(0, 25 * count ** (1 / 3), (count, 3))
    dips, directions = np.degrees(np.arccos(rng.random(count))), rng.uniform(0, 360, count)
    return [Plane(i + 1, centres[i], chart_axes(normal_from(dips[i], directions[i])), outline) for i in range(count)]


def mesh_and_solve(count):
    """Flow from west to east, between the outermost tenths of the rim."""
    planes, watch = random_planes(count), Watch()
    mesh = mesh_network(planes, cell_size=CELL, progress=Progress(watch))
    conductance = Equations(mesh).conductance(np.ones(len(mesh.triangles)))
    rim, east = np.unique(mesh.edges), mesh.nodes[:, 0]
    low, high = np.quantile(east[rim], [0.1, 0.9])
    fixed = rim[(east[rim] < low) | (east[rim] > high)]
    part = connected_components(conductance)[1]
    free = np.setdiff1d(np.flatnonzero(np.isin(part, part[fixed])), fixed)
    rows = conductance[free]
    factor = splu(rows[:, free], "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    factor.solve(-rows[:, fixed] @ east[fixed])
    return {**watch.stop(), "nodes": len(mesh.nodes)}


def network_scaling():
    yield "Planes", "Seconds", "Time over that of 50", "Nodes", "Peak GB"
    runs = {count: apart(mesh_and_solve, count) for count in (50, 500)}
    for count, run in runs.items():
        ratio = run["seconds"] / runs[50]["seconds"]
        yield str(count), f"{run['seconds']:.1f}", f"{ratio:.1f}", f"{run['nodes']:,}", f"{run['peak']:.2f}"

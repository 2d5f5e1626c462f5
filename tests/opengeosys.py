"""Running an exported model in OpenGeoSys, and solving the same files with our own equations."""

import shutil
import subprocess
import sys
from pathlib import Path

import meshio
import numpy as np
from fracinv.core.flow.forward.equations import Equations
from fracinv.core.flow.mesh.network import NetworkMesh
from scipy.sparse.linalg import splu

PROGRAM = shutil.which("ogs", path=str(Path(sys.executable).parent)) or shutil.which("ogs")


def run_ogs(project):
    """Its log. The results are beside the project."""
    done = subprocess.run([PROGRAM, str(project), "-o", str(Path(project).parent)], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout[-2000:] + done.stderr
    return done.stdout


def result_of(project):
    (path,) = Path(project).parent.glob("*_result_1.vtu")
    return meshio.read(path)


def our_heads(mesh, transmissivity, rim, regional):
    matrix, heads = Equations(mesh).conductance(transmissivity), np.zeros(len(mesh.nodes))
    free = np.setdiff1d(np.arange(len(heads)), rim)
    heads[rim] = regional[rim]
    factors = splu(matrix[free][:, free], permc_spec="MMD_AT_PLUS_A", options={"SymmetricMode": True})
    heads[free] = factors.solve(-(matrix @ heads)[free])
    return heads


def read_model(path):
    """The mesh, each triangle's transmissivity, and the rim's nodes."""
    bulk = meshio.read(path)
    sides = [meshio.read(path.with_name(f"{path.stem}_{side}.vtu")) for side in ("upstream", "downstream")]
    edges = np.vstack([side.point_data["bulk_node_ids"].astype(int)[side.cells_dict["line"]] for side in sides])
    host = bulk.cell_data["MaterialIDs"][0]
    mesh = NetworkMesh([], bulk.points, bulk.cells_dict["triangle"], host, edges, np.zeros(0, int))
    return mesh, bulk.cell_data["transmissivity"][0], np.unique(edges)


def regional_heads(nodes, gradient, direction):
    middle, turn = (nodes.min(axis=0) + nodes.max(axis=0)) / 2, np.radians(direction)
    return -gradient * (nodes - middle) @ [np.sin(turn), np.cos(turn), 0]

"""The cost of a conditional realisation, in CPU time, against that of an FFT pair and of other tools."""

import tempfile
import time
from pathlib import Path

import numpy as np
from fracinv.algorithms.gis.section_files import write_section
from fracinv.core import FieldSettings, reconstruct_field, simulate_field
from fracinv.core.benchmark.cases import PLANE
from fracinv.core.benchmark.scenarios import SIDE, smooth_field, wandering_traces
from fracinv.core.geometry.frame import Frame
from scipy.spatial import cKDTree

SAMPLES, SIZE, COUNT = 80, 512, 50


def seconds(work):
    started = time.process_time()
    work()
    return time.process_time() - started


def ours(field):
    def work():
        with tempfile.TemporaryDirectory() as folder:
            for number, section in enumerate(simulate_field(field, COUNT).sections):
                write_section(Path(folder) / f"plane_{number}.tif", section, Frame("", np.zeros(3)))

    return seconds(work) / COUNT


def gstools(uv, values, grid):
    """Its randomisation method. The kriging is done once and kept, so it is shared among all the realisations."""
    import gstools as gs

    model = gs.Matern(dim=2, nu=1.0, var=values.var(), len_scale=np.ptp(uv) / 8)
    field = gs.CondSRF(gs.krige.Ordinary(model, uv.T, values, pseudo_inv=False))
    field.set_pos((grid.u, grid.v), "structured")
    first, next_one = (seconds(lambda seed=seed: field(seed=seed)) for seed in range(2))
    return (first + (COUNT - 1) * next_one) / COUNT


def gstlearn(uv, values, grid):
    """Turning bands, 100 of them as by default, with every sample in the neighbourhood."""
    import gstlearn as gl

    known = gl.Db()
    known["x"], known["y"], known["z"] = *uv.T.copy(), values - values.mean()
    known.setLocators(["x", "y"], gl.ELoc.X)
    known.setLocator("z", gl.ELoc.Z)
    model = gl.Model.createFromParam(gl.ECov.MATERN, range=np.ptp(uv) / 3, sill=values.var(), param=1.0)

    def simulate(count):
        nodes = gl.DbGrid.create(list(grid.shape[::-1]), [grid.cell] * 2, [grid.u0, grid.v0])
        if gl.simtub(known, nodes, model, gl.NeighUnique.create(), count):
            raise RuntimeError("gstlearn's simulation failed")

    one, five = seconds(lambda: simulate(1)), seconds(lambda: simulate(5))
    return (one + (COUNT - 1) * (five - one) / 4) / COUNT


def reconstruction():
    """One square plane whose values follow eight traces."""
    rng = np.random.default_rng(0)
    traces, uv = wandering_traces(rng, 8, SIDE), rng.uniform(0, SIDE, (SAMPLES, 2))
    halos = 2 / np.cosh(cKDTree(np.vstack(traces)).query(uv)[0] / (0.03 * SIDE))
    values = smooth_field(rng, 0.5, 10.0)(uv) + halos + rng.normal(0, 0.1, SAMPLES)
    lines = [PLANE.to_space(trace) for trace in traces]
    return reconstruct_field(PLANE.to_space(uv), values, FieldSettings(grid_size=SIZE), planes=[PLANE], traces=lines)


def realisations():
    yield "Tool", "CPU seconds a realisation", "Complex FFT pairs of a 1024 grid", "Real ones"
    field, noise = reconstruction(), np.random.default_rng(0).normal(size=(1024, 1024))
    pair = min(seconds(lambda: np.fft.ifft2(np.fft.fft2(noise))) for _ in range(5))
    real = min(seconds(lambda: np.fft.irfft2(np.fft.rfft2(noise))) for _ in range(5))
    problem = field.models[0].problem
    given = problem.samples.uv, problem.values, field.sections[0].grid
    for name, cost in (
        ("fracinv Automatic, with traces, written", lambda: ours(field)),
        ("gstlearn turning bands, scaled up from 5", lambda: gstlearn(*given)),
        ("GSTools, scaled up from 2", lambda: gstools(*given)),
    ):
        each = cost()
        yield name, f"{each:.3f}", f"{each / pair:.1f}", f"{each / real:.1f}"

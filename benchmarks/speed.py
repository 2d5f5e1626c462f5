"""Speed, as ratios within one run. Each job runs in a process of its own, so that its peak memory is its own."""

import os
import re
import shutil
import subprocess
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from itertools import chain
from multiprocessing import get_context
from pathlib import Path

import cases
import numpy as np
import peers
import veins
from fracinv.algorithms.gis.section_files import write_section
from fracinv.core import FieldSettings, estimate_resource, example_site, fit_planes, reconstruct_field
from fracinv.core.benchmark.cases import PLANE
from fracinv.core.benchmark.scenarios import SIDE, folded_bands, smooth_field, wandering_traces
from fracinv.core.field.inference.validation import rmse
from fracinv.core.geometry.frame import Frame
from fracinv.core.geometry.grid import Grid
from fracinv.core.geometry.plane import Plane, chart_axes, normal_from
from networks import fracture_network
from scipy.spatial import cKDTree


class Watch:
    """A progress callback that times the work, and its longest silence: how long a cancel could wait."""

    def __init__(self):
        self.started = self.last = time.perf_counter()
        self.silence = 0.0

    def __call__(self, _=None):
        now = time.perf_counter()
        self.silence, self.last = max(self.silence, now - self.last), now

    def stop(self, error=np.nan):
        self()
        # Not getrusage, whose peak is inherited from the parent.
        peak = int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1]) / 2**20
        return {"seconds": self.last - self.started, "error": error, "peak": peak, "silence": self.silence}


def apart(job, *arguments):
    with ProcessPoolExecutor(1, get_context("spawn")) as process:
        return process.submit(job, *arguments).result()


def survey():
    """2,000 noisy samples of a field with two scales, and the nodes of a 512 grid."""
    rng = np.random.default_rng(0)
    truth, points = cases.unrelated(rng).truth, rng.uniform(0, SIDE, (2000, 2))
    nodes = Grid.around(PLANE.outline, 512).nodes()
    return points, truth(points) + rng.normal(0, cases.NOISE, 2000), nodes, truth(nodes[::37])


def gmrf():
    points, values, nodes, truth = survey()
    watch = Watch()
    result = reconstruct_field(
        PLANE.to_space(points), values, FieldSettings(2, grid_size=512), planes=[PLANE], progress=watch
    )
    with tempfile.TemporaryDirectory() as folder:
        write_section(Path(folder) / "plane_1.tif", result.sections[0], Frame("", np.zeros(3)))
    return watch.stop(rmse(result.sections[0].at(nodes[::37])[0], truth))


def peer(name):
    points, values, nodes, truth = survey()
    module, predict = peers.TIMED[name]
    __import__(module)  # loading a library is not its work
    watch = Watch()
    if name != peers.EXTRAPOLATED:
        return watch.stop(rmse(predict(points, values, nodes)[::37], truth))
    predict(points, values, nodes[:1])
    fitting, watch = watch.stop()["seconds"], Watch()
    found = watch.stop(rmse(predict(points, values, nodes[::37]), truth))
    return {**found, "seconds": fitting + 37 * (found["seconds"] - fitting)}


def kriging_tools():
    yield "Tool", "Seconds", "fracinv's time over its", "RMSE", "Peak GB"
    ours = apart(gmrf)
    for name, found in chain([("fracinv GMRF", ours)], ((name, apart(peer, name)) for name in peers.TIMED)):
        ratio = ours["seconds"] / found["seconds"]
        yield name, f"{found['seconds']:.1f}", f"{ratio:.2f}", f"{found['error']:.4f}", f"{found['peak']:.2f}"


def write_intercepts(path):
    rng = np.random.default_rng(1000)
    thickness, grade = veins.vein("Lognormal", rng)
    drilled = veins.drilled(thickness * grade, 200, False, rng)
    u, v = cases.CELLS[drilled].T
    rows = np.column_stack([1000 + u, 0.3 * v, 1000 + v, thickness.flat[drilled], grade.flat[drilled]])
    np.savetxt(path, rows, delimiter=",", header="x,y,z,thickness,grade", comments="")


def in_qgis():
    """What three algorithms add to a run of `qgis_process`, imports and files included; and that start."""

    def seconds(*arguments):
        watch = Watch()
        subprocess.run([program, *arguments], capture_output=True, check=True, cwd=folder, env=environment)
        return watch.stop()["seconds"]

    program = shutil.which("qgis_process.bin") or "qgis_process"
    with tempfile.TemporaryDirectory() as folder:
        environment = {**os.environ, "QGIS_CUSTOM_CONFIG_PATH": folder, "PYTHONDONTWRITEBYTECODE": ""}
        plugins = Path(folder) / "profiles/default/python/plugins"
        plugins.mkdir(parents=True)
        (plugins / "fracinv").symlink_to(Path(__file__).resolve().parents[1])
        seconds("plugins", "enable", "fracinv")
        write_intercepts(Path(folder) / "i.csv")
        made = "OUTPUT_TRACES=t.gpkg OUTPUT_SAMPLES=s.gpkg OUTPUT_TESTS=c.gpkg OUTPUT_TEST_PLANES=p.gpkg"
        seconds("run", "fracinv:createexample", "--", *made.split())
        commands = (
            "list",
            "run fracinv:reconstructfield -- INPUT=s.gpkg VALUE_FIELD=value TRACES=t.gpkg OUTPUT_SECTIONS=out",
            "run fracinv:estimateresource -- INPUT=i.csv THICKNESS_FIELD=thickness GRADE_FIELD=grade OUTPUT=r.csv",
            "run fracinv:invertflow -- INPUT=c.gpkg PLANES=p.gpkg TEST_FIELD=test RATE_FIELD=rate "
            "DRAWDOWN_FIELD=drawdown OUTPUT_SECTIONS=out",
        )
        start, *runs = np.min([[seconds(*command.split()) for command in commands] for _ in range(3)], axis=0)
    unmeasured = dict.fromkeys(("error", "peak", "silence"), np.nan)
    return {"seconds": start}, *({**unmeasured, "seconds": run - start} for run in runs)


def example():
    site, watch = example_site(), Watch()
    section = reconstruct_field(site.points, site.values, traces=site.traces, progress=watch).sections[0]
    truth = site.truth(section.plane.to_space(section.grid.nodes(section.mask)))
    return watch.stop(rmse(section.estimate[section.mask], truth))


def dense_bands(count):
    """Method 3 on S3's bands, over an area that keeps the samples' spacing."""
    rng, side = np.random.default_rng(0), SIDE * np.sqrt(count / 1500)
    truth, points = folded_bands(rng).truth, rng.uniform(0, side, (count, 2))
    probes, values = rng.uniform(0, side, (5000, 2)), truth(points) + rng.normal(0, cases.NOISE, count)
    settings, watch = FieldSettings(3, grid_size=round(1024 * np.sqrt(count / 100_000))), Watch()
    plane = Plane(1, PLANE.origin, PLANE.axes, PLANE.outline * side / SIDE)
    result = reconstruct_field(plane.to_space(points), values, settings, planes=[plane], progress=watch)
    return watch.stop(rmse(result.sections[0].at(probes)[0], truth(probes)))


def one_dense_plane(count):
    """A trace for every 100 samples, each with a halo. Traces shrink as they multiply, as real ones do."""
    rng, side = np.random.default_rng(0), 2 * SIDE / np.sqrt(count / 100)
    traces = [line + rng.uniform(0, SIDE - side, 2) for line in wandering_traces(rng, count // 100, side)]
    heights = np.repeat(rng.uniform(1, 3, len(traces)), [len(line) for line in traces])
    tree, background = cKDTree(np.vstack(traces)), smooth_field(rng, 0.5, 10.0)

    def truth(points):
        distance, vertex = tree.query(points)
        return background(points) + heights[vertex] / np.cosh(distance / (0.03 * side))

    points, probes = rng.uniform(0, SIDE, (count, 2)), rng.uniform(0, SIDE, (5000, 2))
    values, lines, watch = truth(points) + rng.normal(0, 0.1, count), [PLANE.to_space(t) for t in traces], Watch()
    result = reconstruct_field(
        PLANE.to_space(points), values, FieldSettings(grid_size=1024), planes=[PLANE], traces=lines, progress=watch
    )
    return watch.stop(rmse(result.sections[0].at(probes)[0], truth(probes)))


def all_of_cunha():
    rows, watch = cases.table("cunha/CNL_Aperture.csv", "x", "y", "aperture"), Watch()
    result = reconstruct_field(
        PLANE.to_space(rows[:, :2] / 1000), rows[:, 2], FieldSettings(grid_size=512), progress=watch
    )
    return watch.stop(result.cv.rmse)


def many_traces(count):
    traces, watch = fracture_network(0, round(0.34 * count))[0][:count], Watch()
    fit_planes(traces, progress=watch)
    return watch.stop()


def many_intercepts(count):
    rng = np.random.default_rng(0)
    uv = rng.uniform(0, SIDE, (count, 2))
    thickness, grade = (np.exp(0.5 * smooth_field(rng, 1.0, 20.0)(uv) + rng.normal(0, 0.4, count)) for _ in range(2))
    watch = Watch()
    estimate_resource(PLANE.to_space(uv), thickness, grade, planes=[PLANE], progress=watch)
    return watch.stop()


def many_planes(count):
    """Planes 40 m wide with 20 samples each, in a volume that grows with them; each meets about four others."""
    rng = np.random.default_rng(0)
    truth, outline = smooth_field(rng, 1.0, 15.0, 3), 0.4 * PLANE.outline - 20
    orientations = rng.uniform((10, 0), (90, 360), (count, 2))
    centres = rng.uniform(0, 32 * count ** (1 / 3), (count, 3))
    planes = [Plane(i + 1, centres[i], chart_axes(normal_from(*orientations[i])), outline) for i in range(count)]
    points = np.vstack([plane.to_space(rng.uniform(-20, 20, (20, 2))) for plane in planes])
    values, watch = truth(points) + rng.normal(0, 0.1, len(points)), Watch()
    sections = reconstruct_field(points, values, planes=planes, progress=watch).sections
    found = watch.stop()
    probes = [(each, rng.uniform(-20, 20, (20, 2))) for each in sections]
    errors = np.concatenate([each.at(uv)[0] - truth(each.plane.to_space(uv)) for each, uv in probes])
    return {**found, "error": rmse(errors, 0 * errors)}


def scaling():
    yield "Work", "Against", "Seconds", "Ratio", "RMSE", "Peak GB", "Longest wait to cancel (s)"

    def row(work, against, ours, theirs):
        figures = [
            ("seconds", ".3g"),
            ("ratio", ".2f"),
            ("error", ".2g"),
            ("peak", ".2f"),
            ("silence", ".1f"),
        ]
        ours = {**ours, "ratio": ours["seconds"] / theirs["seconds"]}
        return work, against, *("–" if np.isnan(ours[name]) else format(ours[name], style) for name, style in figures)

    start, field, tonnage, inversion = in_qgis()
    field = {**apart(example), "seconds": field["seconds"]}
    yield row("Automatic, the example site, in `qgis_process`", "its start", field, start)
    yield row("Tonnage from 200 intercepts, in `qgis_process`", "its start", tonnage, start)
    yield row("The example's cross-hole tests, in `qgis_process`", "its start", inversion, start)
    yield row(
        "Method 3, 100,000 samples, 1024 grid", "10,000 and 324", *(apart(dense_bands, n) for n in (10**5, 10**4))
    )
    large = "Automatic, 100,000 samples, 1,000 traces, 1024 grid"
    yield row(large, "10,000 and 100", apart(one_dense_plane, 100_000), apart(one_dense_plane, 10_000))
    if cases.REAL_DATA:
        yield row("Automatic, all 35,833 of Cunha, 512 grid", "–", apart(all_of_cunha), {"seconds": np.nan})
    yield row("Fit fracture planes, 100,000 traces", "10,000", apart(many_traces, 100_000), apart(many_traces, 10_000))
    yield row("Tonnage, 2,000 intercepts", "200", apart(many_intercepts, 2000), apart(many_intercepts, 200))
    yield row("Automatic, 500 coupled planes", "50", apart(many_planes, 500), apart(many_planes, 50))

import doctest
import re
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import fracinv.core
import numpy as np
import pytest
from fracinv.core import FieldSettings, reconstruct_field, simulate_field
from fracinv.core.benchmark.experiment import run_experiment
from fracinv.core.geometry import fitting
from synthetic import scattered, square


def test_released_names_remain():
    released = {
        "FieldSettings",
        "InputError",
        "PlaneSettings",
        "example_site",
        "fit_planes",
        "reconstruct_field",
        "simulate_field",
    }
    assert released <= set(fracinv.core.__all__)
    assert all(callable(getattr(fracinv.core, name)) for name in fracinv.core.__all__)


def test_readme_example_runs_without_qgis():
    example = re.search(r"```python\n(.*?)```", (Path(__file__).parents[2] / "README.md").read_text(), re.S)[1]
    script = "import sys; sys.modules.update(qgis=None, osgeo=None)\n" + example
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert "predicts well" in done.stdout, done.stderr


def test_docstring_example():
    outcome = doctest.testmod(fitting)
    assert outcome.attempted and not outcome.failed


def separate_planes(executor=None):
    planes = [square(centre=(500 * i, 0, 0), plane_id=i + 1) for i in range(2)]
    points, values = map(np.concatenate, zip(*(scattered(plane, 30, i) for i, plane in enumerate(planes))))
    result = reconstruct_field(points, values, FieldSettings(grid_size=12), planes=planes, executor=executor)
    trials = run_experiment(["S1"], [2], 2, grid_size=12, executor=executor).trials
    sections = simulate_field(result, 3, executor=executor).sections
    return [*(each.bands["realisation_3"] for each in sections), *(each.section.estimate for each in trials)]


def test_a_dask_cluster_gives_the_same_results():
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "dashboard_address": None, "worker_dashboard_address": None}
    cluster = distributed.LocalCluster(n_workers=2, threads_per_worker=1, **options)
    with cluster, distributed.Client(cluster) as client:
        remote = separate_planes(client.get_executor())
    for there, here in zip(remote, separate_planes()):
        np.testing.assert_allclose(there, here, atol=1e-6)


def test_a_process_pool_gives_the_same_results():
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        for there, here in zip(separate_planes(pool), separate_planes()):
            np.testing.assert_allclose(there, here, atol=1e-6)


def test_a_callback_that_raises_cancels():
    def cancel(fraction):
        if fraction > 0.3:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        reconstruct_field(*scattered(square(), 40), progress=cancel)

import os
import sys
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path

import pytest
from fracinv import classFactory

if find_spec("fracinv._vendor"):  # the ZIP is under test, and holds the only curvelets
    for name in ("curvelets", "curvelets.numpy"):
        sys.modules[name] = import_module(f"fracinv._vendor.{name}")


@pytest.fixture(scope="session")
def real_data():
    if not os.environ.get("FRACINV_REAL_DATA"):
        pytest.skip("FRACINV_REAL_DATA is not set")
    return Path(os.environ["FRACINV_REAL_DATA"]).resolve()


@pytest.fixture(scope="session")
def plugin(qgis_app):
    from qgis.core import QgsApplication, QgsProject  # here, so that tests/core runs without QGIS

    sys.path.append(str(Path(QgsApplication.pkgDataPath()) / "python/plugins"))
    from processing.core.Processing import Processing

    Processing.initialize()
    plugin = classFactory(None)
    plugin.initGui()
    yield plugin
    QgsProject.instance().clear()
    plugin.unload()

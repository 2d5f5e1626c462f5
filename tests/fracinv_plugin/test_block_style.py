"""A block model, as it loads into a project."""

import numpy as np
from gis import EASTING_NORTHING, TEMPORARY, layer, load
from qgis.core import QgsFillSymbol
from synthetic import square


def test_the_blocks_load_with_a_style(project):
    uv = np.random.default_rng(0).uniform(-50, 50, (20, 2))
    points = square(60, 90, EASTING_NORTHING + (0, 0, 900)).to_space(uv)
    given = {"INPUT": layer("PointZ", points, width=np.full(20, 2.0), au=6 + uv[:, 0] / 10), "REALISATIONS": 20}
    outputs = {"OUTPUT": TEMPORARY, "OUTPUT_BLOCKS": TEMPORARY}
    layers, _ = load(project, "estimateresource", outputs, **given, THICKNESS_FIELD="width", GRADE_FIELD="au")
    assert isinstance(layers["Blocks: Au"].renderer().rootRule().children()[0].symbol(), QgsFillSymbol)

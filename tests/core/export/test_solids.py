"""Closed wireframes of veins."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from fracinv.core import ResourceSettings, estimate_resource
from fracinv.core.export.solids import vein_solid
from fracinv.core.geometry.grid import Grid
from fracinv.core.geometry.relief import Relief
from fracinv.core.geometry.triangulation import sides_of
from synthetic import square


@pytest.mark.parametrize("seed", range(4))
def test_a_solid_is_closed_and_has_the_tables_volume(seed):
    rng, plane = np.random.default_rng(seed), square(70, 30)
    grid = Grid.around(1.2 * plane.outline, 60)
    height = (grid.nodes()[:, 0] ** 2 / 200).reshape(grid.shape)
    plane, uv = replace(plane, relief=Relief(grid, height, 0 * height)), rng.uniform(-50, 50, (25, 2))
    settings = ResourceSettings(realisations=20, max_distance=12.0 if seed else None)
    resource = estimate_resource(plane.to_space(uv), np.maximum(1 + uv[:, 1] / 30, 0), None, settings, planes=[plane])
    solid = vein_solid(resource.veins[0])
    sides = Counter(map(tuple, sides_of(solid.triangles).tolist()))
    assert set(sides.values()) == {1} and all((end, start) in sides for start, end in sides)
    assert solid.volume == pytest.approx(resource.total().volume, rel=1e-6)
    assert solid.moved(lambda xyz: xyz * (1, -1, 1)).volume == pytest.approx(solid.volume)

from dataclasses import replace

import numpy as np
import pytest
from fracinv.core import FieldSettings, InputError, example_site, reconstruct_field, simulate_field
from fracinv.core.benchmark.scenarios import smooth_field
from synthetic import SQUARE, rms, scattered, square

VEIN = replace(square(), outline=SQUARE * (3000, 15))


def long_vein(settings):
    rng = np.random.default_rng(0)
    truth, uv = smooth_field(rng, 1.0, 20.0), rng.uniform(-1, 1, (800, 2)) * (3000, 15)
    values = truth(uv[:400]) + rng.normal(0, 0.1, 400)
    result = reconstruct_field(VEIN.to_space(uv[:400]), values, settings, planes=[VEIN])
    return result, rms(result.sections[0].at(uv[400:])[0] - truth(uv[400:]))


@pytest.mark.parametrize("method", [0, 2])
def test_the_default_grid_keeps_what_the_samples_show(method):
    (chosen, error), (fine, least) = long_vein(FieldSettings(method)), long_vein(FieldSettings(method, cell_size=2.0))
    assert error < 1.05 * least and not chosen.warnings
    assert fine.sections[0].grid.cell == 2 < chosen.sections[0].grid.cell
    assert simulate_field(chosen, 1).sections[0].bands["realisation_1"].shape == chosen.sections[0].grid.shape
    coarse, error = long_vein(FieldSettings(method, grid_size=128))
    assert max(coarse.sections[0].grid.shape) == 128 and error > 1.3 * least and "too coarse" in coarse.warnings[0]


def test_an_ordinary_site_keeps_128_nodes():
    site = example_site()
    result = reconstruct_field(site.points, site.values, traces=site.traces)
    assert [max(section.grid.shape) for section in result.sections] == [128] * 3 == [result.settings.grid_size] * 3


def test_cell_size_overrides_grid_size_within_the_limits():
    samples = scattered(square(), 20)
    assert reconstruct_field(*samples, FieldSettings(2, grid_size=8, cell_size=3.5)).sections[0].grid.cell == 3.5
    with pytest.raises(InputError, match="above the limit.*Raise CELL_SIZE"):
        reconstruct_field(*samples, FieldSettings(cell_size=1e-4))
    with pytest.raises(InputError, match="CELL_SIZE must be above zero"):
        FieldSettings(cell_size=0)

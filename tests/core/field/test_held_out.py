"""Cross-validation tile by tile, against one dense inverse."""

import numpy as np
from fracinv.core import FieldSettings, reconstruct_field
from fracinv.core.field import sizes
from fracinv.core.field.inference import held_out as module
from fracinv.core.field.inference.validation import matched_folds
from fracinv.core.support.progress import SILENT
from synthetic import rms, scattered, square


def test_tiles_give_the_dense_held_out_predictions(monkeypatch):
    monkeypatch.setattr(sizes, "FOLDED_SAMPLES", 1000)
    points, values = scattered(square(), 1200)
    fit = reconstruct_field(points, values, FieldSettings(1, grid_size=16), planes=[square()]).models[0]
    posterior, blocks = fit.blend.lead, sum(matched_folds(fit.problem, 0), [])
    held, (errors, variances) = np.concatenate(blocks), posterior.dense.leave_out(blocks)
    assert module._goes_by_tiles(posterior, blocks)
    assert rms((fit.cv_mean[held] - fit.problem.values[held] + errors) / np.sqrt(variances)) < 0.1
    field_variance = module.held_out(posterior, blocks, SILENT)[1] / posterior.inflation
    assert rms((field_variance + posterior.noise[held]) / variances - 1) < 0.02

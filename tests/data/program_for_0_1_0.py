"""A user's program, written against release 0.1.0. It must run unchanged in every later release."""

import dataclasses
import pickle

import numpy as np
from fracinv.core import (
    FieldSettings,
    InputError,
    PlaneSettings,
    example_site,
    fit_planes,
    reconstruct_field,
    simulate_field,
)


def has(thing, names):
    missing = [name for name in names.split() if not hasattr(thing, name)]
    assert not missing, f"{type(thing).__name__} lost {missing}"


site = example_site(0)
has(site, "traces trace_veins points values sample_veins truth")

fit = fit_planes(site.traces, PlaneSettings(None, None, None, 1, 0.05), progress=lambda done: None)
has(fit, "planes angle_err n_traces n_points quality set_id sets trace_plane_id trace_status trace_dip trace_dip_dir")
has(fit, "trace_strays noise diagnostics warnings")
assert [round(plane.dip) for plane in fit.planes] == [35, 90, 62]
named = fit_planes(site.traces, groups=site.trace_veins, points=site.points, point_groups=site.sample_veins)
assert [plane.label for plane in named.planes] == ["1 (Cross)", "2 (Main)", "3 (North)"]
plane = fit.planes[0]
has(plane, "plane_id origin axes outline name rms normal dip dip_dir strike size label through")
assert np.abs(plane.offset(plane.to_space(plane.to_chart(site.points)))).max() < 1e-6
assert plane.with_margin(5.0).size > plane.size and plane.covering(site.points).size >= plane.size
assert type(plane)(7, plane.origin, plane.axes, plane.outline, "A", 0.1).rms == 0.1

assert FieldSettings().grid_size == 128 and FieldSettings().method == 0
settings = FieldSettings(6, False, True, 32, None, None, None, None, None, None, 3)
assert settings.seed == 3 and dataclasses.replace(settings, method=2).grid_size == 32
try:
    FieldSettings(method=99)
except InputError as error:
    assert isinstance(error, ValueError)
else:
    raise AssertionError("METHOD 99 was accepted")

values = np.r_[site.values[:-1], np.nan]
field = reconstruct_field(
    site.points,
    values,
    settings,
    planes=named.planes,
    traces=site.traces,
    sigmas=np.full(120, 0.15),
    groups=site.sample_veins,
    trace_groups=site.trace_veins,
    why_missing=["lost"] * 120,
    executor=None,
    progress=None,
)
has(field, "sections samples cv models unsampled warnings settings parts part_plane_id verdict")
has(field.parts, "lines trace trace_count vertices")
has(field.samples, "points plane_id status offset observed estimate cv_pred cv_sd used cv_error")
assert field.samples.used.sum() == 119 and field.samples.status[-1] == "lost"
assert field.cv.r2 > 0.8 and field.cv.rmse < 1 and 0.7 < field.cv.coverage <= 1 and "predicts well" in field.verdict
assert f"{field.settings.method}" == "6" and len(field.part_plane_id) == 12

(model,) = field.models
assert model.plane_ids == [1, 2, 3] and not model.borrowed and "follow the traces" in model.explanation
assert model.lead.name == "Trace corridors" and "Smooth field" in [each.name for each in model.candidates]
has(model.lead, "name weight parameters evidence cv_rmse")
assert {"range (m)", "field sd", "smoothness", "halo width (m)", "sd between traces"} <= set(model.lead.parameters)
has(model.fit, "blend cv_mean cv_variance candidates corrections residuals notes warnings")
has(model.fit.blend, "members weights calibration lead predict")
has(model.batch, "problem sheets samples lines mapped")
assert sorted(model.batch.samples) == list(range(119)) and model.batch.sheets == [0, 1, 2] and model.batch.mapped == 3
problem = model.batch.problem
has(problem, "sheets samples values error_variance centre scale traces trace_plane links extent")
np.testing.assert_allclose(problem.centre + problem.scale * problem.values, values[model.batch.samples])

section = pickle.loads(pickle.dumps(field.sections[1]))
has(section, "plane grid bands tolerance estimate sd mask")
has(section.grid, "u0 v0 cell shape size u v outline nodes within padded locate corners sampling around")
nodes = section.grid.nodes(section.mask)
np.testing.assert_allclose(section.at(nodes, ["sd"])[0], section.sd[section.mask])
assert max(section.grid.shape) == 32 and section.triangles().max() == len(nodes) - 1
assert np.std(section.estimate[section.mask] - site.truth(section.plane.to_space(nodes))) < 0.5

penalised = FieldSettings(method=3, log10=True, grid_size=16, sparsity=2.0)
logged = reconstruct_field(site.points, site.values, penalised, planes=fit.planes)
assert logged.models[0].fit.residuals.shape[1] == 3 and set(logged.models[0].fit.corrections) == {0, 1, 2}
bands = list(simulate_field(logged, 2, 5.0, executor=None, progress=None).sections[0].bands)
assert bands[:8] == ["estimate", "sd", "median", "q05", "q95", "p_exceed", "realisation_1", "realisation_2"]
print("works")

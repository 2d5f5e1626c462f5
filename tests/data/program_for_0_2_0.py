"""A user's program, written against release 0.2.0. It must run unchanged in every later release."""

import numpy as np
from fracinv.core import (
    Collars,
    InterceptSettings,
    Intervals,
    InversionSettings,
    Plane,
    ResourceSettings,
    Surveys,
    drill_intercepts,
    estimate_resource,
    invert_flow,
    project_section,
    solve_flow,
)


def has(thing, names):
    missing = [name for name in names.split() if not hasattr(thing, name)]
    assert not missing, f"{type(thing).__name__} lost {missing}"


def near(value, expected, share=0.03):
    assert abs(value / expected - 1) < share, (value, expected)


# Sixteen vertical holes through a level vein, 2 m thick.
names = [f"DH{i}" for i in range(16)]
grid = np.array([(x, y, 100.0) for x in range(0, 120, 30) for y in range(0, 120, 30)])
assays = Intervals(np.repeat(names, 3), [0, 49, 51] * 16, [49, 51, 80] * 16, [0.1, 5.0, 0.1] * 16)
surveys = Surveys(names, [0.0] * 16, [-90.0] * 16, [0.0] * 16)
found = drill_intercepts(
    Collars(names, grid), assays, InterceptSettings(1.0), surveys=surveys, progress=lambda done: None
)
has(found, "accum angle assayed depth_from depth_to flags grade hole holes length notes points status surfaces")
has(found, "thickness warnings zone")
near(found.thickness.mean(), 2)

resource = estimate_resource(
    found.points, found.thickness, found.grade, ResourceSettings(2.5, (0, 6), 15.0, None, 20, None, 0)
)
has(resource, "block_table declustered intercepts notes removed_by rows sections settings total veins verdict")
has(resource, "warnings")
has(resource.intercepts, "censored grade graded points status thickness uncut used")
has(resource.veins[0], "above accumulation distance influence intercepts model nearest section thickness")
has(resource.veins[0], "weights")
has(resource.rows[0], "area cutoff grade grade_q05 grade_q95 metal metal_q05 metal_q95 panel plane_id tonnes")
has(resource.rows[0], "tonnes_q05 tonnes_q95")
near(resource.total().tonnes, 2.5 * 2 * 90**2)
near(resource.declustered(4.0), 0.8 * resource.total(0.0).metal)
near(resource.veins[0].above(0.0, 0)[1].mean(), 2 * 90**2)
assert resource.total(6).tonnes == 0 and "grade_sd" in resource.block_table(resource.veins[0])

projected = project_section([[[np.array([[30.0, 30, 50]])]]], resource.sections, "point")


# Thiem's drawdowns among four wells.
plane = Plane.through([(x, y, 0) for x in (-60, 60) for y in (-60, 60)])
wells = np.array([(0, 0, 0), (20, 0, 0), (0, 10, 0), (-15, -15, 0)], float)
test, well = np.divmod(np.arange(16), 4)
apart = np.maximum(np.linalg.norm(wells[test] - wells[well], axis=1), 0.05)
drawdowns = 1e-3 / (2 * np.pi * 1e-4) * np.log(200 / apart)
settings = InversionSettings(2, 0.05, None, None, 10.0, 0, 0)
inversion = invert_flow(wells[well], list(test), 1e-3 * (test == well), drawdowns, settings, planes=[plane])
has(inversion, "constrained drawdowns model notes sections traces verdict warnings")
has(inversion.drawdowns, "cv_pred cv_uniform error fitted observed plane_id points pumped reciprocal resolution")
has(inversion.drawdowns, "scored status test")
near(10 ** inversion.sections[0].at(plane.to_chart(wells))[0].mean(), 1e-4, 0.15)

flow = solve_flow([plane], 1e-4, wells=wells, heads=[-10, np.nan, np.nan, np.nan], well_radius=0.1, closed=False)
has(flow, "aperture balance by_hole ensemble flux head holes mesh notes paths roles sections solution")
has(flow, "transmissivity verdict warnings wells")
has(flow.balance, "edges_in edges_out error through wells_in wells_out")
has(flow.paths()[0], "end length plane_ids points rate start step_plane_id time")
near(flow.wells["rate"][0], 2 * np.pi * 1e-4 * 10 / np.log(64.7 / 0.1))
print("works")

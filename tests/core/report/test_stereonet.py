import numpy as np
import pytest
from fracinv.core import fit_planes
from fracinv.core.geometry.plane import normal_from
from fracinv.core.report.figures.stereonet import equal_area, pole_density, stereonet
from fracinv.core.report.pages.page import png
from synthetic import arc, square


def test_a_pole_plots_opposite_its_dip_direction_at_schmidts_radius():
    assert equal_area(normal_from(60, 90)) == pytest.approx([-np.sqrt(2) * np.sin(np.radians(30)), 0])


def test_the_density_averages_one_over_the_hemisphere():
    rng = np.random.default_rng(0)
    nodes, poles = (
        each / np.linalg.norm(each, axis=1)[:, None] for each in np.split(rng.normal(size=(40_600, 3)), [40_000])
    )
    assert pole_density(nodes, poles, rng.random(600)).mean() == pytest.approx(1, abs=0.02)


def test_every_reading_and_trace_is_drawn_and_the_rose_points_along_the_strike():
    rng = np.random.default_rng(0)
    read = {"orientations": rng.normal(500, 50, (118, 3)), "dips": rng.uniform(40, 70, 118), "strikes": [35] * 118}
    figure = stereonet(fit_planes([arc(square(60, 135), radius=radius) for radius in (5, 8)], **read))
    drawn = {each.get_label(): len(each.get_offsets()) for each in figure.axes[0].collections}
    assert (drawn["Readings, n = 118"], drawn["Traces, n = 2"]) == (118, 2)
    rose = next(axes for axes in figure.axes if axes.name == "polar")
    assert [round(np.degrees(bar.get_x())) for bar in rose.patches if bar.get_height()] == [30, 210]
    assert png(figure)


def test_readings_that_make_no_plane_are_drawn():
    fit = fit_planes([], orientations=[(0, 0, 0), (50, 9, 3)], dips=[0, 0], dip_dirs=[0, 0])
    assert not fit.planes and png(stereonet(fit))

"""A log scale, a discount or a tie must earn its place against plain kriging."""

from dataclasses import replace

import cases
import numpy as np
import pytest
import skewed
from accuracy import on_plane
from fracinv.core import FieldSettings, Method, reconstruct_field, simulate_field
from fracinv.core.field.data.scales import Scale
from fracinv.core.field.inference import ties
from synthetic import error_of, rms, scattered, square, wavy

SMALL = {"grid_size": 32}


def long_low_tail(seed):
    """Grades whose logs reach far down, so that a lognormal through them has a rich tail that they do not."""
    return skewed.synthetic(
        lambda score: np.maximum(score + 0.5, 0) ** 2 + np.exp(4 * np.minimum(score, 0)) / 9, seed, 80
    )


@pytest.mark.parametrize("scale", [Scale(0.0, knee=5.0), Scale(-1.0, 0.0, 9.0, 4.0), Scale(None, 0.0, 2.0)])
def test_the_way_back_agrees_with_sampling(scale):
    mean, variance = np.array([-0.5, 0.6, 1.7]), np.array([0.3, 2.0, 0.8])
    drawn = scale.from_working(np.random.default_rng(0).normal(mean, np.sqrt(variance), (400_000, 3)))
    expected = scale.expected(mean, variance)
    assert expected == pytest.approx(drawn.mean(axis=0), rel=0.01)


@pytest.mark.parametrize(("band", "log10"), [("estimate", False), ("mean", True)])
def test_a_long_low_tail_gives_no_rich_one(band, log10):
    ratios = []
    for case in map(long_low_tail, range(4)):
        found = skewed.mapped(case, band=band, log10=log10, **SMALL)[0]
        plain = skewed.mapped(case, method=Method.ORDINARY_KRIGING, **SMALL)[0]
        ratios.append((found.mean() / plain.mean(), rms(found - case.truth) / rms(plain - case.truth)))
    level, error = np.mean(ratios, axis=0)
    assert level == pytest.approx(1, abs=0.07) and error < 1.04


def test_realisations_average_to_the_estimate_of_a_stack_of_two_scales():
    result = next(
        result
        for result in (on_plane(long_low_tail(seed), FieldSettings(grid_size=16)) for seed in range(9))
        if len({each.back.scale for each in result.models[0].members if each.weight > 0.3}) == 2
    )
    (section,), (drawn,) = result.sections, simulate_field(result, 400).sections
    fields = np.array([band for name, band in drawn.bands.items() if name.startswith("realisation")])
    assert np.nanmean(fields) == pytest.approx(np.nanmean(section.estimate), rel=0.05)


@pytest.mark.parametrize("log10", [False, True])
def test_a_rich_population_is_not_discounted_as_blunders(log10):
    plane, rng = square(), np.random.default_rng(0)
    uv = rng.uniform(-50, 50, (90, 2))
    values = np.where(np.arange(90) < 8, 40, 1) * np.exp(rng.normal(0, 0.1, 90))
    result = reconstruct_field(plane.to_space(uv), values, FieldSettings(log10=log10, **SMALL), planes=[plane])
    found = result.sections[0].bands["mean" if log10 else "estimate"]
    assert np.nanmean(found) == pytest.approx(values.mean(), rel=0.2) and result.samples.scored.all()


def test_ties_that_lose_on_held_out_samples_are_undone(monkeypatch):
    monkeypatch.setattr(ties, "_pooled", lambda log_odds, _: np.ones(len(log_odds)))
    planes = [square(80, 0), square(80, 90, plane_id=2)]
    (first, small), (second, large) = scattered(planes[0], 50, 1), scattered(planes[1], 50, 2)
    points, values = np.vstack([first, second]), np.r_[small, 12 + 4 * large]
    errors = []
    for couple in (True, False):
        settings = FieldSettings(couple=couple, **SMALL)
        result = reconstruct_field(points, values, settings, planes=planes)
        errors.append(rms(error_of(replace(result, sections=result.sections[:1]), wavy)[0]))
    assert errors[0] < 1.5 * errors[1]


def test_an_isotropic_field_is_not_said_to_have_bands():
    for seed in range(6):
        case = replace(cases.synthetic(cases.unrelated, seed), traces=[])
        assert "bands" not in on_plane(case, FieldSettings(**SMALL)).models[0].explanation

from dataclasses import replace

import numpy as np
import pytest
from fracinv.core import FieldSettings, example_site, reconstruct_field
from fracinv.core.benchmark.scenarios import smooth_field
from fracinv.core.field.data.observations import Observations, Points
from fracinv.core.field.kernels.correlation import Matern
from fracinv.core.field.kernels.lattice import GridOperator, gmrf_spectrum
from fracinv.core.field.methods.candidates import candidates
from fracinv.core.field.model.parameters import Parameter
from fracinv.core.field.solvers.blend import Blend
from fracinv.core.field.solvers.posterior import Posterior
from fracinv.core.field.solvers.refinement import refine
from fracinv.core.geometry.grid import Grid
from fracinv.core.support.progress import SILENT
from synthetic import fixed_model, problem_on, rms, square


def assert_map_is_close(model, problem):
    blend, domain = Blend.alone(Posterior(model, problem)), problem.domains[0]
    estimate, variance = blend.map(0)
    solved, solved_variance = blend.predict(problem.locations(0, domain.grid.nodes(domain.mask())))
    shift, ratio = (estimate - solved) / solved_variance**0.5, (variance / solved_variance) ** 0.5 - 1
    assert 0 < rms(shift) < 0.03 and rms(ratio) < 0.007  # the bounds stated in docs/methods.md
    assert np.abs(shift).max() < 0.5 and np.abs(ratio).max() < 0.15


def sampled_at(uv, grid_size, noise):
    rng, problem = np.random.default_rng(0), problem_on([square(half=50)], [len(uv)], grid_size)
    values = smooth_field(rng, 1, 15.0)(uv) + rng.normal(0, noise**0.5, len(uv))
    return replace(problem, observations=Observations(Points(problem.locations(0, uv)), values, np.arange(len(uv))))


@pytest.mark.parametrize(
    ("smoothness", "reach", "noise"), [(0.4, 40.0, 1e-4), (1.0, 40.0, 0.05), (4.0, 60.0, 1e-3), (1.0, 2.0, 0.01)]
)
def test_a_map_is_close_to_a_solve_at_every_node(smoothness, reach, noise):
    uv = np.random.default_rng(1).uniform(-50, 50, (60, 2))
    assert_map_is_close(fixed_model(Matern(smoothness), reach, noise), sampled_at(uv, 130, noise))


def test_a_map_is_close_between_drives_with_the_local_solver():
    uv = np.column_stack([np.tile(np.linspace(-50, 50, 260), 4), np.repeat([-40, -15, 10, 35], 260)])
    assert_map_is_close(fixed_model(Matern(1.5), 30.0, 0.05), sampled_at(uv, 140, 0.05))


def test_a_map_by_tiles_is_close_to_the_dense_solve():
    problem = sampled_at(np.random.default_rng(1).uniform(-50, 50, (650, 2)), 110, 0.05)
    posterior, domain = Posterior(fixed_model(Matern(1.0), 30.0, 0.05), problem), problem.domains[0]
    assert posterior.for_mapping().exact is None and posterior.exact
    estimate, variance = Blend.alone(posterior).map(0)
    exact, exact_variance = posterior.dense.predict(Points(problem.locations(0, domain.grid.nodes(domain.mask()))))
    assert rms((estimate - exact) / exact_variance**0.5) < 0.05 and rms((variance / exact_variance) ** 0.5 - 1) < 0.01


def test_a_map_keeps_a_halo_narrower_than_the_first_stride():
    plane = square(half=50)
    trace = plane.to_space(np.array([[-45.0, -20.0], [0.0, 3.0], [40.0, 4.0]]))
    problem = problem_on([plane], [40], 130, [trace], [0])
    model = candidates(problem, FieldSettings())["corridors"].model(problem)
    background, corridors = model.kernels
    narrow = {**corridors.parameters, "width": Parameter(1.0)}
    assert_map_is_close(replace(model, kernels=(background, replace(corridors, parameters=narrow))), problem)


def test_the_example_sites_maps_are_close_though_halos_cross_from_other_planes():
    site, shifts = example_site(), []
    for fit in reconstruct_field(site.points, site.values, FieldSettings(grid_size=128), traces=site.traces).models:
        for i, domain in enumerate(fit.problem.domains):
            solved, variance = fit.blend.predict(fit.problem.locations(i, domain.grid.nodes(domain.mask())))
            shifts.extend(np.abs(fit.blend.map(i)[0] - solved) / np.sqrt(variance))
    assert 0 < rms(shifts) < 0.03 and np.mean(np.array(shifts) > 0.3) < 3e-4 and max(shifts) < 0.7


def test_a_smooth_field_is_solved_at_few_nodes_of_a_ragged_mask():
    rows, columns = np.indices((150, 203))
    mask = (np.hypot(rows - 70, columns - 100) < 80) & (columns != 97)
    field, asked = np.sin(rows / 30 + columns / 40)[mask], []

    def solve(chosen, _):
        asked.extend(chosen)
        return field[chosen], np.full(len(chosen), 0.01)

    estimate, variance = refine(solve, mask, np.zeros_like(mask), 8, SILENT)
    assert len(asked) == len(set(asked)) < 0.15 * mask.sum()
    assert np.abs(estimate - field).max() < 0.01 and np.allclose(variance, 0.01)


def test_the_gmrf_is_the_same_from_scattered_nodes_as_from_all():
    grid = Grid(0.0, 0.0, 1.0, (20, 27))
    operator, sources = GridOperator(grid, gmrf_spectrum(grid, 9.0, 1.0)), np.array([[0, 0], [3.3, 17.8], [26, 19]])
    assert np.allclose(operator.between(grid.nodes()[::11], sources), operator.between(grid.nodes(), sources)[::11])

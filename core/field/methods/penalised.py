"""The GMRF with the paper's further terms: curvelet sparsity (lambda) and the trace-graph prior (gamma)."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from ...parallel import while_listening
from ...progress import Progress
from ..data.problem import Problem
from ..inference.selection import Fit
from ..inference.validation import rmse
from ..settings import FieldSettings
from .gmrf import select_gmrf
from .penalties.objective import Objective, Penalty
from .penalties.search import PenaltySearch

WEDGES, MAX_ITERATIONS = 3, 300
FINEST = 512  # on a larger grid the curvelet windows alone take gigabytes


def fit_penalised(problem: Problem, settings: FieldSettings, progress: Progress, curvelets: bool, graph: bool) -> Fit:
    gmrf = select_gmrf(problem, settings, progress.part(0, 0.1))
    wedges, cap = (settings.wedges or WEDGES) if curvelets else None, settings.max_iterations or MAX_ITERATIONS
    graph = graph and bool(problem.traces)
    sparsity, graph_weight = settings.sparsity if curvelets else 0.0, settings.graph_weight if graph else 0.0
    grid_size = max(domain.grid_size for domain in problem.domains)
    finest = min(grid_size, FINEST)
    penalty, cv_mean = Penalty(), gmrf.fit.cv_mean
    if sparsity != 0 or graph_weight != 0:
        # The search runs on a grid that just resolves the samples.
        crowded = np.bincount(problem.samples.plane).max()
        size = min(finest, max(48, int(2 * np.sqrt(crowded))))
        coarse = while_listening(lambda: Objective(problem, gmrf, size, wedges, graph), progress)
        search = PenaltySearch(coarse, gmrf, progress.part(0.1, 0.7))
        penalty, cv_mean = search.run(sparsity, graph_weight, cap)

    corrections, solution, figures, notes, warnings = {}, None, {}, [], []
    if penalty != Penalty():
        used_wedges = wedges if penalty.sparsity else None
        objective = while_listening(lambda: Objective(problem, gmrf, finest, used_wedges, graph), progress)
        base = objective.base(gmrf.fit.blend, progress.part(0.7, 0.75))
        correction, solution = objective.solve(base, penalty, cap, progress=progress.part(0.75, 1))
        corrections = dict(enumerate(zip(objective.grids, objective.lattices.images(correction))))
        if finest < grid_size:
            notes.append(f"The correction to the GMRF was solved on a grid of {finest}, and interpolated.")
    if curvelets:
        figures.update({"sparsity (lambda)": penalty.sparsity, "wedges": float(wedges or 0)})
    if graph:
        figures["graph weight (gamma)"] = penalty.graph_weight
    if solution:
        figures["ADMM iterations"] = solution.residuals[-1, 0]
        figures["weighted l1 norm"] = float(objective.band_weights @ np.abs(solution.sparse))
    if solution and not solution.converged:
        warnings.append(f"ADMM stopped at its cap of {cap} iterations before it converged. Raise MAX_ITERATIONS.")
    for term, given, chosen in (
        ("curvelet", sparsity, penalty.sparsity),
        ("graph", graph_weight, penalty.graph_weight),
    ):
        if given is None and not chosen:
            notes.append(f"The {term} term did not lower the cross-validation error, so its weight is zero.")
    (baseline,) = gmrf.fit.candidates
    name = "GMRF" + " + curvelets" * curvelets + " + graph prior" * graph
    result = replace(
        baseline,
        name=name,
        parameters={**baseline.parameters, **figures},
        cv_rmse=problem.scale * rmse(cv_mean, problem.values),
    )
    candidates, residuals = [result, replace(baseline, weight=0.0)], solution.residuals if solution else None
    return Fit(
        gmrf.fit.blend, cv_mean, gmrf.fit.cv_variance, candidates, corrections, residuals, tuple(notes), tuple(warnings)
    )


fit_curvelets = partial(fit_penalised, curvelets=True, graph=False)
fit_graph = partial(fit_penalised, curvelets=False, graph=True)
fit_both = partial(fit_penalised, curvelets=True, graph=True)

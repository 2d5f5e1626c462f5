"""The GMRF with the paper's further terms: curvelet sparsity (lambda) and the trace-graph prior (gamma)."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from ...support.parallel import cancellable
from ...support.progress import Progress
from .. import sizes
from ..data.problem import Problem
from ..inference.fit import Fit
from ..inference.stacking import stack
from ..inference.validation import papers_folds, rmse
from ..settings import FieldSettings
from .candidates import gmrf_estimator
from .penalties.objective import Objective, Penalty
from .penalties.search import PenaltySearch

_WEDGES, _MAX_ITERATIONS = 3, 300
_COARSEST_SEARCH = 48  # nodes; fewer would leave the curvelets too few scales


def fit_penalised(problem: Problem, settings: FieldSettings, progress: Progress, curvelets: bool, graph: bool) -> Fit:
    trained = gmrf_estimator(settings).train(problem, [], progress.part(0, 0.05))
    baseline = stack(problem, [trained], settings, progress.part(0.05, 0.1), folds=papers_folds)
    problem, graph = baseline.problem, graph and bool(problem.traces)
    wedges = (settings.wedges or _WEDGES) if curvelets else None
    cap = settings.max_iterations or _MAX_ITERATIONS
    sparsity = settings.sparsity if curvelets else 0.0
    graph_weight = settings.graph_weight if graph else 0.0
    grid_size = max(domain.grid_size for domain in problem.domains)
    finest = min(grid_size, sizes.PENALISED_GRID)

    penalty, cv_mean = Penalty(), baseline.members[0].cv_mean
    if sparsity != 0 or graph_weight != 0:
        # The search runs on a grid that just resolves the samples.
        crowded = np.bincount(problem.samples.domain).max()
        size = min(finest, max(_COARSEST_SEARCH, int(2 * np.sqrt(crowded))))
        coarse = cancellable(lambda: Objective(baseline, size, wedges, graph), progress)
        penalty, cv_mean = PenaltySearch(coarse, baseline, progress.part(0.1, 0.7)).run(sparsity, graph_weight, cap)

    figures = {"sparsity (lambda)": penalty.sparsity, "wedges": float(wedges)} if wedges else {}
    if graph:
        figures["graph weight (gamma)"] = penalty.graph_weight
    weights = ("curvelet", sparsity, penalty.sparsity), ("graph", graph_weight, penalty.graph_weight)
    notes = [
        f"The {term} term did not lower the cross-validation error, so its weight is zero."
        for term, given, chosen in weights
        if given is None and not chosen
    ]
    member = replace(baseline.members[0], cv_mean=cv_mean)
    cv_pred, cv_variance = member.back.of_sample(problem.samples.domain, cv_mean, member.cv_variance)
    fit = replace(baseline, members=[member], cv_pred=cv_pred, cv_sd=np.sqrt(cv_variance))
    if penalty != Penalty():
        used_wedges = wedges if penalty.sparsity else None
        objective = cancellable(lambda: Objective(baseline, finest, used_wedges, graph), progress)
        fit, more_figures = _corrected(fit, objective, penalty, cap, progress.part(0.7, 1))
        figures.update(more_figures)
        if finest < grid_size:
            notes.insert(0, f"The correction to the GMRF was solved on a grid of {finest}, and interpolated.")

    (plain,) = baseline.candidates
    penalised = replace(
        plain,
        name="GMRF" + " + curvelets" * curvelets + " + graph prior" * graph,
        parameters={**plain.parameters, **figures},
        cv_rmse=rmse(cv_pred, problem.measured.values),
    )
    return replace(fit, candidates=[penalised, replace(plain, weight=0.0)], notes=tuple(notes))


def _corrected(
    fit: Fit, objective: Objective, penalty: Penalty, cap: int, progress: Progress
) -> tuple[Fit, dict[str, float]]:
    """The GMRF's fit with the penalties' correction, and the figures of ADMM if it ran."""
    base = objective.base(fit.blend, progress.part(0, 0.15))
    correction, solution = objective.solve(base, penalty, cap, progress=progress.part(0.15, 1))
    corrections = dict(enumerate(zip(objective.grids, objective.lattices.images(correction))))
    fit = replace(fit, members=[replace(fit.members[0], blend=replace(fit.blend, corrections=corrections))])
    if solution is None:
        return fit, {}
    capped = f"ADMM stopped at its cap of {cap} iterations before it converged. Raise MAX_ITERATIONS."
    warnings = fit.warnings if solution.converged else (*fit.warnings, capped)
    figures = {
        "ADMM iterations": solution.residuals[-1, 0],
        "weighted l1 norm": float(objective.band_weights @ np.abs(solution.sparse)),
    }
    return replace(fit, residuals=solution.residuals, warnings=warnings), figures


fit_curvelets = partial(fit_penalised, curvelets=True, graph=False)
fit_graph = partial(fit_penalised, curvelets=False, graph=True)
fit_both = partial(fit_penalised, curvelets=True, graph=True)

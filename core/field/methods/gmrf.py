"""The paper's Gaussian baseline, with its mean, variance, range and noise estimated."""

from __future__ import annotations

from ...progress import Progress
from ..data.problem import Problem
from ..inference.family import Family, Term, Values, background_knobs, noise_variance, tied_posterior
from ..inference.selection import Fit, Selection, select
from ..kernels.continuous import Continuous
from ..kernels.correlation import Matern
from ..kernels.covariance import Separate
from ..kernels.lattice import Lattice
from ..settings import FieldSettings
from ..solvers.posterior import Posterior


class _OnGrid(Family):
    """Tuned on the SPDE's exact covariance, so that the parameters do not depend on the grid; solved on the grid."""

    def posterior(self, values: Values, problem: Problem, inflation: float = 1.0) -> Posterior:
        lattice = Lattice(problem.domains, values["range"], values["variance"])
        separate = Separate(lattice, values["level"])
        noise = noise_variance(values, problem) + lattice.unresolved(problem.samples)
        return tied_posterior(problem, separate, [], noise, inflation)


def select_gmrf(problem: Problem, settings: FieldSettings, progress: Progress) -> Selection:
    def build(values: Values) -> Separate:
        return Separate(Continuous(Matern(1.0), values["range"], values["variance"]), values["level"])

    term = Term(background_knobs(problem, settings.range), build)
    family = _OnGrid("GMRF/SPDE", (term,), lambda values: {"kappa (1/m)": 8**0.5 / values["range"]})
    return select(problem, [family], settings.seed, progress)


def fit(problem: Problem, settings: FieldSettings, progress: Progress) -> Fit:
    return select_gmrf(problem, settings, progress).fit

"""Trace corridors: a smooth background, plus a field that lives on the traces."""

from __future__ import annotations

from scipy.special import expit

from ...progress import Progress
from ..data.problem import Problem
from ..inference.family import Family, Parameter, Term, Values, matern_term, plain_family
from ..inference.selection import Fit, select
from ..kernels.corridors import Corridors
from ..kernels.network import Network
from ..settings import FieldSettings

NAME = "Trace corridors"


def corridor_family(problem: Problem, fixed_range: float | None) -> Family:
    network = Network(problem)
    knobs = (
        Parameter("width", 0.2 * network.trace_spacing, 0.8, (-1.6, -0.8, 0.8)),
        Parameter("shape", 1.6, 0.35),
        Parameter("overlap", -0.3, 2.5, positive=False),
        Parameter("taper", -1.0, 2.0, positive=False),
        Parameter("trace", 0.3, 2.0),
        Parameter("network", 0.5, 2.2, (1.0,)),
        Parameter("network range", 0.8 * network.lines.typical_length, 0.8),
        Parameter("mapping", 0.02, 2.0),
    )

    def build(values: Values) -> Corridors:
        overlap, taper = expit([values["overlap"], values["taper"]])
        variances = values["trace"], values["network"], values["mapping"]
        return Corridors(network, values["width"], values["shape"], overlap, taper, values["network range"], *variances)

    def describe(values: Values) -> dict[str, float]:
        return {
            "halo width (m)": values["width"],
            "halo shape (1 exponential, 2 Gaussian)": values["shape"],
            "range along traces (m)": values["network range"],
            "sd along traces": problem.scale * values["network"] ** 0.5,
            "sd between traces": problem.scale * values["trace"] ** 0.5,
        }

    return Family(NAME, (matern_term(problem, fixed_range, variance=0.2), Term(knobs, build)), describe, must_win=True)


def fit(problem: Problem, settings: FieldSettings, progress: Progress) -> Fit:
    """The plain field competes, so that corridors which the samples do not support are dropped."""
    families = [plain_family(problem, settings.range)]
    if problem.traces:
        families.append(corridor_family(problem, settings.range))
    return select(problem, families, settings.seed, progress).fit

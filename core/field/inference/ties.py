"""How far intersecting planes should be tied: as far as their samples support it.

For each intersection, the samples near it are taken as one field in three dimensions, or else as two fields with
levels and amplitudes of their own. The intersections then share what they show, most of all within a pair of sets.
"""

from __future__ import annotations

from concurrent.futures import Executor
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import logsumexp

from ...fractures.sets import orientation_sets
from ...support.arrays import Bools, Floats, Ints, members_by_label, sum_by_label
from ...support.errors import listing
from ...support.parallel import run_all
from ...support.progress import Progress
from ..data.batches import BatchBuilder
from ..data.locations import Locations
from ..data.network import SampledNetwork
from ..data.problem import Batch, Link, Problem
from ..data.scales import skewness
from ..kernels.background import MaternField
from ..kernels.correlation import Matern
from ..kernels.corridors import corridor_kernels
from ..model.likelihoods import Assay
from ..model.model import Model
from ..solvers.dense import Factorisation
from ..solvers.posterior import Posterior
from .blocks import pilot_blocks
from .tuning import retune, tune

_NEAREST = 50  # samples of each plane that have a say
_STRONG_SKEW = 1.5  # above this the comparison is made on a log scale
_TEMPER = 1.5  # as for models, the likelihood overstates its case
# If the fields are separate: the log of the ratio of their amplitudes, and the variance of their levels.
_LOG_RATIOS = np.linspace(-5, 5, 41)
_RATIO_PRIOR = 0.7 * np.exp(-((_LOG_RATIOS / 0.3) ** 2) / 2) / 0.3 + 0.3 * np.exp(-((_LOG_RATIOS / 2) ** 2) / 2) / 2
_LEVEL_VARIANCES = np.array([0.03, 0.3, 3.0, 100.0])
# The share of a site's intersections that agree. Most sites are all of one kind, and COUPLE says which is likelier.
_SHARES = np.linspace(0.01, 0.99, 50)
_SHARE_PRIOR = _SHARES**-0.5 * (1 - _SHARES) ** -0.6
_OTHER_SETS = 0.5  # the weight of intersections between other sets of planes
_DOUBTFUL, _CONVINCED = 0.5, 0.65  # probabilities of agreement, between which a tie goes from nothing to whole
_CONTRADICTED = 0.1


@dataclass(frozen=True, eq=False)
class Ties:
    links: list[Link]
    notes: list[str]
    warnings: list[str]


def learn_ties(network: SampledNetwork, robust: bool, progress: Progress, executor: Executor | None = None) -> Ties:
    """The network's links that its samples support, each with its agreement."""
    if not network.links:
        return Ties([], [], [])
    group = network.groups()
    members, links_in = members_by_label(group), members_by_label(group[[link.a for link in network.links]])
    builder = BatchBuilder(network)
    jobs = [(builder.batch(members[label].tolist()), robust) for label in links_in]
    log_odds = np.empty(len(network.links))
    log_odds[np.concatenate(list(links_in.values()))] = np.concatenate(run_all(_log_odds, jobs, progress, executor))
    sets = orientation_sets(np.array([domain.plane.normal for domain in network.domains]))[0]
    pairs = np.sort([(sets[link.a], sets[link.b]) for link in network.links], axis=1)
    chances = _pooled(log_odds / _TEMPER, pairs @ [len(sets) + 1, 1])
    agreement = np.clip((chances - _DOUBTFUL) / (_CONVINCED - _DOUBTFUL), 0, 1)
    links = [replace(link, agreement=float(each)) for link, each in zip(network.links, agreement) if each]
    return Ties(links, *_findings(network, chances, agreement))


def _log_odds(job: tuple[Batch, bool], progress: Progress) -> Floats:
    """For each of a batch's links, the log Bayes factor for one field against two."""
    batch, robust = job
    values = batch.measured.values
    if not np.ptp(values):
        return np.zeros(len(batch.links))
    scale = batch.measured.bounds
    if skewness(np.clip(values, *np.quantile(values, [0.03, 0.97]))) > _STRONG_SKEW:
        scale = batch.log_scale()
    apart, together = batch.untied().problem(scale, robust), batch.problem(scale, robust)
    two = tune(_model(apart, robust, with_traces=False), pilot_blocks(apart), progress.part(0, 0.2))
    as_one = as_two = two.posterior(apart)
    if batch.traces:  # ridges hide from a plain field how well two planes agree
        one = tune(_model(together, robust, with_traces=True), pilot_blocks(together), progress.part(0.2, 0.6))
        halos = retune(
            _model(apart, robust, with_traces=True).starting_from(one.model),
            pilot_blocks(apart),
            progress.part(0.6, 0.8),
        )
        if max(one.evidence, halos.evidence) > two.evidence:
            as_one, as_two = one.posterior(replace(together, links=())), halos.posterior(apart)
    return np.array([_one_against_two(as_one, as_two, link) for link, _ in progress.part(0.8, 1).each(batch.links)])


def _model(problem: Problem, robust: bool, with_traces: bool) -> Model:
    kernels = corridor_kernels(problem, None) if with_traces else (MaternField.of(problem, None),)
    return Model("", kernels, Assay.of(problem.observations, robust))


def _covariance(posterior: Posterior, index: Ints) -> Floats:
    """That of some observations, with the background as one field in three dimensions, and no levels."""
    (background, *others), problem = posterior.model.kernels, posterior.problem
    places = problem.samples[index]
    field = background["variance"] * Matern(background["smoothness"])(
        cdist(places.xyz, places.xyz) / background["range"]
    )
    halos = sum(kernel.covariance(problem).against(places)(places)[0] for kernel in others)
    covariance = field + halos + np.diag(posterior.noise[index])
    return covariance / (background["variance"] + posterior.model.likelihood["noise"])


def _one_against_two(together: Posterior, apart: Posterior, link: Link) -> float:
    """The posteriors hold the parameters that suit each case."""
    problem, sound = apart.problem, np.minimum(together.equivalent.outlier, apart.equivalent.outlier) < 0.5
    sides = [_near_line(problem.samples, sound, domain, link) for domain in (link.a, link.b)]
    index, split = np.concatenate(sides), len(sides[0])
    domain = problem.samples.domain[index]
    values = problem.centres[domain] + problem.scales[domain] * apart.equivalent.values[index]
    if not split or split == len(index) or not np.ptp(values):
        return 0.0
    values = (values - values.mean()) / values.std()
    freedom = len(index) - 1

    # The common amplitude and level are integrated out, which leaves misfit^(-freedom / 2) over the determinants.
    _, _, misfit, volume = _summary(_covariance(together, index), values)
    one = -(freedom * np.log(misfit) + volume) / 2
    parts = (_summary(_covariance(apart, side), own) for side, own in zip(sides, np.split(values, [split])))
    (mean_a, variance_a, misfit_a, volume_a), (mean_b, variance_b, misfit_b, volume_b) = parts
    louder = np.exp(_LOG_RATIOS)[:, None]  # the variance of a over the common one, and of the common one over b
    between = variance_a * louder + variance_b / louder + 2 * _LEVEL_VARIANCES * np.maximum(louder, 1 / louder)
    misfit = misfit_a / louder + misfit_b * louder + (mean_a - mean_b) ** 2 / between
    volume = volume_a + volume_b + (2 * split - len(index)) * np.log(louder) + np.log(between)
    weights = _RATIO_PRIOR[:, None] / _RATIO_PRIOR.sum() / len(_LEVEL_VARIANCES)
    return float(one - logsumexp(-(freedom * np.log(misfit) + volume) / 2, b=weights))


def _near_line(samples: Locations, sound: Bools, domain: int, link: Link) -> Ints:
    """A plane's samples nearest to an intersection, among those that are `sound`."""
    index = np.arange(len(samples))[samples.by_domain[domain][0]]
    index = index[sound[index]]
    distance = cdist(samples.xyz[index], link.points(_NEAREST)).min(axis=1)
    return index[np.argsort(distance, kind="stable")[:_NEAREST]]


def _summary(covariance: Floats, values: Floats) -> tuple[float, float, float, float]:
    """The values' mean and its variance, their misfit about it, and the restricted log determinant."""
    factors = Factorisation(covariance, np.ones((len(values), 1)), np.zeros(1))
    (mean,), weights = factors.solve(values)
    return mean, factors.mean_covariance[0, 0], max(values @ weights, 0.0) + 1e-9, factors.log_determinant()


def _pooled(log_odds: Floats, kind: Ints) -> Floats:
    """The probability that each link agrees, with a prior that the other links set."""
    agreeing, apart = np.log(_SHARES) + log_odds[:, None], np.log1p(-_SHARES)
    support = np.logaddexp(agreeing, apart)  # of each link, for each share
    labels = np.unique(kind, return_inverse=True)[1]
    within = sum_by_label(labels, support, labels.max() + 1)[labels]
    belief = np.log(_SHARE_PRIOR) + within + _OTHER_SETS * (support.sum(axis=0) - within)
    return np.exp(logsumexp(belief + agreeing - support, axis=1) - logsumexp(belief, axis=1))


def _findings(network: SampledNetwork, chances: Floats, agreement: Floats) -> tuple[list[str], list[str]]:
    labels = [domain.plane.label for domain in network.domains]
    pairs = np.array([f"{labels[link.a]} and {labels[link.b]}" for link in network.links], object)
    partial = (agreement > 0) & (agreement < 1)
    in_part = [f"{pair} ({share:.0%})" for pair, share in zip(pairs[partial], agreement[partial])]
    notes = {
        "The samples support agreement where these planes intersect, so they were tied: {}.": pairs[agreement == 1],
        "The samples give weak support to agreement between these planes, so they were tied in part: {}.": in_part,
        "The samples do not support agreement between these planes, so they were not tied: {}.": pairs[
            (agreement == 0) & (chances >= _CONTRADICTED)
        ],
    }
    contradicted = pairs[chances < _CONTRADICTED].tolist()
    warning = (
        f"The samples contradict agreement where these planes intersect: {listing(contradicted)}. They were not tied, "
        "so the field jumps from one to the other."
    )
    said = [text.format(listing(list(named))) for text, named in notes.items() if len(named)]
    return said, [warning] * bool(contradicted)

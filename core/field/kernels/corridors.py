"""A field that lives on the traces and fades sideways: B g."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from ...arrays import Floats, Ints, dot
from ...linear import times
from ..data.locations import Locations
from ..data.problem import Problem
from ..model.kernel import Cross, Kernel
from ..model.parameters import Parameter
from .background import MaternField
from .network import Network, Proximity

COMMON_VARIANCE = 6.0  # of the strength that all traces share; wide, in standardised units
_BACKGROUND_VARIANCE = 0.2  # where values follow the traces, those carry most of the variance
_BACKGROUND_SMOOTHNESS = Parameter(0.7, 0.7)  # beside real lines a rough background predicts better
_FARTHEST_FADE = 60.0  # keeps a halo above zero, so that ratios of halos stay finite
_END_SLOPE = 2.2  # of the logistic curve that follows a Gaussian halo's fall past the end of its trace
_WIDENING = 0.3  # how much less a halo's width is mistaken than its place
_CREST_POINTS = 12  # as many as a typical trace has graph nodes


class _Loadings(NamedTuple):
    """How each of n locations depends on independent unit variables, and on the field at the graph's nodes."""

    common: Floats  # (n,)
    per_trace: Floats  # (n, traces, effects)
    per_node: Floats  # (n, nodes)


@dataclass(frozen=True, eq=False)
class Corridors(Kernel):
    """On a trace, g = a strength common to all traces + that trace's own + a field on the graph.

    B spreads it by the halo exp(-(distance / width)^shape). Where halos meet they add (`overlap` 0) or the
    strongest prevails (`overlap` 1). A halo rounds a trace's end at full strength (`taper` 0), or has fallen to
    half there, as one that diffused from the trace would (`taper` 1). A trace mapped in the wrong place, or with a
    halo of another width, changes the field by a derivative of its halo; those enter as random effects.
    """

    network: Network
    weights: Floats | None = None  # (2, traces): the chance that each is active, and the variance of its own strength

    @classmethod
    def along(cls, network: Network) -> Corridors:
        parameters = {
            "width": Parameter(0.2 * network.trace_spacing, 0.8, starts=(-1.6, -0.8, 0.8)),
            "shape": Parameter(1.6, 0.35),  # between an exponential and a Gaussian halo
            "overlap": Parameter(-0.3, 2.5, positive=False),  # a logit, as is the taper
            "taper": Parameter(-1.0, 2.0, positive=False),
            "trace": Parameter(0.3, 2.0),  # the variance of each trace's own strength
            "network": Parameter(0.5, 2.2, starts=(1.0,)),  # that of the field on the graph
            "network range": Parameter(0.8 * network.lines.typical_length, 0.8),
            "mapping": Parameter(0.02, 2.0),  # that of a trace's shift, over the width squared
        }
        return cls(parameters, network)

    def covariance(self, problem: Problem) -> Corridors:
        return self  # its network already holds the problem's traces

    def describe(self, problem: Problem) -> dict[str, float]:
        return {
            "halo width (m)": self["width"],
            "halo shape (1 exponential, 2 Gaussian)": self["shape"],
            "range along traces (m)": self["network range"],
            "sd along traces": problem.scale * self["network"] ** 0.5,
            "sd between traces": problem.scale * self["trace"] ** 0.5,
        }

    def activity(self) -> Floats:
        return np.ones(len(self.network.lines)) if self.weights is None else self.weights[0]

    def halos(self, locations: Locations) -> Floats:
        """The (n, traces) strength of each trace's halo at the locations."""
        near = self.network.proximity(locations)
        return _scatter(near.traces[near.trace], self._halos(near)[0], len(self.network.lines))

    def _halos(self, near: Proximity) -> tuple[Floats, Floats]:
        """The strength of each near trace's halo at each location, and the exponent that it has faded by."""
        width, (overlap, taper) = self["width"], expit([self["overlap"], self["taper"]])
        exponent = np.minimum((near.distance / width) ** self["shape"], _FARTHEST_FADE)
        past_the_end = expit(np.minimum(-_END_SLOPE * near.inside / width, 20))
        halo = np.exp(-exponent) * (1 - taper * past_the_end)
        strongest, total = halo.max(axis=1, keepdims=True), halo.sum(axis=1, keepdims=True)
        combined = total * (strongest / total) ** overlap
        share = (halo / strongest) ** (1 + 3 * overlap**2)
        return share * (combined / share.sum(axis=1, keepdims=True)), exponent

    def _loadings(self, near: Proximity) -> _Loadings:
        halo, exponent = self._halos(near)
        common = own = halo
        if self.weights is not None:
            active, own_variance = self.weights[:, near.traces[near.trace]]
            common, own, halo = active * halo, np.sqrt(own_variance) * halo, np.sqrt(active) * halo
        mapping_sd = np.sqrt(self["mapping"])
        shift = mapping_sd * halo * np.clip(near.side / self["width"], -10, 10)
        turn, widening = shift * near.along, _WIDENING * mapping_sd * halo * exponent
        effects = np.sqrt(self["trace"]) * own, shift, turn, widening
        per_trace = np.stack([_scatter(near.trace, effect, len(near.traces)) for effect in effects], axis=2)
        nodes = np.hstack([near.before, near.after])
        shares = np.hstack([halo * (1 - near.fraction), halo * near.fraction])
        per_node = np.sqrt(self["network"]) * _scatter(nodes, shares, len(near.nodes))
        return _Loadings(np.sqrt(COMMON_VARIANCE) * common.sum(axis=1), per_trace, per_node)

    def against(self, known: Locations) -> Cross:
        there = self.network.proximity(known)
        theirs = self._loadings(there)

        def cross(targets: Locations) -> tuple[Floats, Floats]:
            here = self.network.proximity(targets)
            return self._between(here, theirs if here is there else self._loadings(here), there, theirs)

        return cross

    def strength(self, traces: Ints, known: Locations) -> tuple[Floats, Floats]:
        """For the mean of g along each of the traces, its covariance with `known` and its variance."""
        lines, places = self.network.lines, (np.arange(_CREST_POINTS) + 0.5) / _CREST_POINTS
        chainage = lines.starts[traces, None] + lines.lengths[traces, None] * places
        crest = self.network.stand(chainage.reshape(-1, 1), *np.zeros((2, chainage.size, 1)))
        averaged = (part.reshape(*chainage.shape, *part.shape[1:]).mean(axis=1) for part in self._loadings(crest))
        there = self.network.proximity(known)
        return self._between(crest, _Loadings(*averaged), there, self._loadings(there))

    def _between(self, here: Proximity, ours: _Loadings, there: Proximity, theirs: _Loadings) -> tuple[Floats, Floats]:
        common, per_node, reach = ours.common, ours.per_node, self["network range"]
        per_trace = ours.per_trace.reshape(len(common), -1)
        spread = times(per_node, self.network.correlation(here, here, reach))
        variance = common**2 + dot(per_trace, per_trace) + dot(spread, per_node)
        if here is there:
            return np.outer(common, common) + times(per_trace, per_trace.T) + times(spread, per_node.T), variance
        _, mine, yours = np.intersect1d(here.traces, there.traces, assume_unique=True, return_indices=True)
        matched = np.zeros((len(theirs.common), *ours.per_trace.shape[1:]))
        matched[:, mine] = theirs.per_trace[:, yours]
        through_nodes = times(theirs.per_node, self.network.correlation(there, here, reach))
        left = np.column_stack([common, per_trace, per_node])
        right = np.column_stack([theirs.common, matched.reshape(len(matched), -1), through_nodes])
        return times(left, right.T), variance


class Shoots(Corridors):
    """Corridors along the lines where planes intersect."""

    def describe(self, problem: Problem) -> dict[str, float]:
        return {"shoot width (m)": self["width"], "sd between shoots": problem.scale * self["trace"] ** 0.5}


def corridor_kernels(
    problem: Problem, fixed_range: float | None, kind: type[Corridors] = Corridors
) -> tuple[MaternField, Corridors]:
    """A background, and corridors along the problem's traces."""
    return MaternField.of(
        problem, fixed_range, variance=_BACKGROUND_VARIANCE, smoothness=_BACKGROUND_SMOOTHNESS
    ), kind.along(Network(problem))


def _scatter(columns: Ints, values: Floats, width: int) -> Floats:
    """A dense matrix with each row's values added into the given columns."""
    flat = columns + width * np.arange(len(columns))[:, None]
    return np.bincount(flat.ravel(), values.ravel(), len(columns) * width).reshape(-1, width)

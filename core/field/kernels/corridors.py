"""A field that lives on the traces and fades sideways: B g."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from ...arrays import Floats, Ints, dot
from ...linear import times
from ..data.problem import Locations
from .covariance import Cross
from .network import Network, Proximity

_COMMON_VARIANCE = 6.0  # of the strength that all traces share; wide, in standardised units


@dataclass(frozen=True, eq=False)
class Corridors:
    """On a trace, g = a strength common to all traces + that trace's own + a field on the graph.

    B spreads it by the halo exp(-(distance / width)^shape). Where halos meet they add (`overlap` 0) or the
    strongest prevails (`overlap` 1). A halo rounds a trace's end at full strength (`taper` 0), or has fallen to
    half there, as one that diffused from the trace would (`taper` 1). A trace mapped in the wrong place, or with a
    halo of another width, changes the field by a derivative of its halo; those enter as random effects.
    """

    network: Network
    width: float
    shape: float
    overlap: float
    taper: float
    network_range: float
    trace_variance: float
    network_variance: float
    mapping_variance: float

    def _features(self, proximity: Proximity) -> tuple[Floats, Floats, Floats]:
        """How each site depends on the common strength, on each trace's own effects, and on each node."""
        lag = proximity.distance / self.width
        exponent = np.minimum(lag**self.shape, 60.0)
        halo = np.exp(-exponent) * (1 - self.taper * expit(np.minimum(-2.2 * proximity.inside / self.width, 20)))
        strongest, total = halo.max(axis=1, keepdims=True), halo.sum(axis=1, keepdims=True)
        share = (halo / strongest) ** (1 + 3 * self.overlap**2)
        halo = share * (total * (strongest / total) ** self.overlap / share.sum(axis=1, keepdims=True))
        slope = np.sqrt(self.mapping_variance) * halo * np.clip(proximity.side / self.width, -10, 10)
        effects = (
            np.sqrt(self.trace_variance) * halo,
            slope,
            slope * proximity.along,
            0.3 * np.sqrt(self.mapping_variance) * halo * exponent,
        )
        per_trace = np.stack([_scatter(proximity.trace, effect, len(proximity.traces)) for effect in effects], axis=2)
        nodes, shares = (
            np.hstack([proximity.before, proximity.after]),
            np.hstack([halo * (1 - proximity.fraction), halo * proximity.fraction]),
        )
        per_node = np.sqrt(self.network_variance) * _scatter(nodes, shares, len(proximity.nodes))
        return np.sqrt(_COMMON_VARIANCE) * halo.sum(axis=1), per_trace, per_node

    def against(self, known: Locations) -> Cross:
        there = self.network.proximity(known)
        features = self._features(there)

        def cross(targets: Locations) -> tuple[Floats, Floats]:
            here = self.network.proximity(targets)
            return self._covariance(here, features if here is there else self._features(here), there, features)

        return cross

    def strength(self, traces: Ints, known: Locations) -> tuple[Floats, Floats]:
        """For the mean of g along each of the traces, its covariance with `known` and its variance."""
        lines = self.network.lines
        chainage = lines.starts[traces, None] + lines.lengths[traces, None] * (np.arange(12) + 0.5) / 12
        crest = self.network.stand(chainage.reshape(-1, 1), *np.zeros((2, chainage.size, 1)))
        common, per_trace, per_node = (
            part.reshape(*chainage.shape, *part.shape[1:]).mean(axis=1) for part in self._features(crest)
        )
        there = self.network.proximity(known)
        return self._covariance(crest, (common, per_trace, per_node), there, self._features(there))

    def _covariance(
        self, here: Proximity, ours: tuple[Floats, ...], there: Proximity, theirs: tuple[Floats, ...]
    ) -> tuple[Floats, Floats]:
        (common, per_trace, per_node), (their_common, their_trace, their_node) = ours, theirs
        per_trace = per_trace.reshape(len(common), -1)
        spread = times(per_node, self.network.correlation(here, here, self.network_range))
        variance = common**2 + dot(per_trace, per_trace) + dot(spread, per_node)
        if here is there:
            return np.outer(common, common) + times(per_trace, per_trace.T) + times(spread, per_node.T), variance
        _, mine, yours = np.intersect1d(here.traces, there.traces, assume_unique=True, return_indices=True)
        matched = np.zeros((len(their_common), *ours[1].shape[1:]))
        matched[:, mine] = their_trace[:, yours]
        through_nodes = times(their_node, self.network.correlation(there, here, self.network_range))
        left = np.column_stack([common, per_trace, per_node])
        right = np.column_stack([their_common, matched.reshape(len(matched), -1), through_nodes])
        return times(left, right.T), variance


def _scatter(columns: Ints, values: Floats, width: int) -> Floats:
    """A dense matrix with each row's values added into the given columns."""
    flat = columns + width * np.arange(len(columns))[:, None]
    return np.bincount(flat.ravel(), values.ravel(), len(columns) * width).reshape(-1, width)

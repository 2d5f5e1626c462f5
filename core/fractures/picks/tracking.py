"""Follow trial fractures from hole to hole, many at once.

A trial is a plane w = a + b u + c v in the chart of its first pick, with a Kalman filter (Kalman 1960) on (a, b, c).
In each hole that it crosses, nearest first, it takes the pick with the greatest likelihood ratio

    L = N(offset) N(slopes) / background,

in which the background is the hole's density of picks by offset and by orientation. The hole scores log(p L), or
log(1 - p) if that is more, where p is the chance that a fracture is picked. A fracture ends where the sum is greatest.
"""

from __future__ import annotations

from dataclasses import dataclass, fields

import numpy as np

from ...geometry.plane import chart_axes
from ...support.arrays import Bools, Floats, Ints, dot

_PICKED = 0.7
_MISS = np.log(1 - _PICKED)
_HOPELESS = 6.0  # below its best score, at which a trial is given up
_GRAZING = 0.1  # the least cosine between a hole and a pole
_APART = 1e5  # metres between holes, in the key that sorts picks


@dataclass(frozen=True, eq=False)
class Logs:
    """Picks in order of hole and of distance along it; and, for each hole, its line and the length of its log."""

    places: Floats
    poles: Floats
    hole: Ints
    along: Floats
    background: Floats  # picks like each, for a metre of its hole and a steradian
    middle: Floats
    direction: Floats
    logged: Floats

    def position(self, hole: Ints, along: Floats) -> tuple[Ints, Ints, Ints]:
        """Where these places fall among the picks; and the first of their holes' picks, and the last."""
        first, end = np.searchsorted(self.hole, hole), np.searchsorted(self.hole, hole, "right")
        at = np.searchsorted(self.hole * _APART + self.along, hole * _APART + np.clip(along, -_APART / 2, _APART / 2))
        return np.clip(at, first, end - 1), first, end - 1


@dataclass(frozen=True, eq=False)
class Trials:
    first: Ints  # pick
    axes: Floats  # (n, 3, 3): u, v and that pick's pole
    state: Floats  # (n, 3)
    covariance: Floats  # (n, 3, 3)
    roughness: Floats  # the variance of a pick's offset
    scatter: Floats  # and of its slopes

    @classmethod
    def from_picks(cls, logs: Logs, first: Ints, roughness: Floats, scatter: Floats) -> Trials:
        covariance = np.column_stack([roughness, scatter, scatter])[:, :, None] * np.eye(3)
        return cls(first, chart_axes(logs.poles)[first], np.zeros((len(first), 3)), covariance, roughness, scatter)

    def only(self, chosen: Bools | Ints) -> Trials:
        return Trials(*(getattr(self, each.name)[chosen] for each in fields(self)))

    def candidates(self, logs: Logs, hole: Ints, free: Bools, width: int) -> tuple[Ints, Floats, Bools]:
        """The (n, width) picks about each crossing with their scores, and whether the crossing is in the log."""
        start, normal = logs.places[self.first], np.einsum("nk,nki->ni", self.state[:, 1:], -self.axes[:, :2])
        normal += self.axes[:, 2]
        cosine = dot(normal, logs.direction[hole])
        cosine = np.copysign(np.maximum(np.abs(cosine), _GRAZING), cosine)
        along = (self.state[:, 0] - dot(logs.middle[hole] - start, normal)) / cosine
        at = logs.position(hole, along)[0]  # and once more from that pick, since the hole may bend
        along = logs.along[at] + (self.state[:, 0] - dot(logs.places[at] - start, normal)) / cosine
        at, first, last = logs.position(hole, along)
        picks = np.maximum(np.minimum(at - width // 2, last + 1 - width), first)[:, None] + np.arange(width)
        usable = (picks <= last[:, None]) & free[np.minimum(picks, len(free) - 1)]
        picks = np.minimum(picks, last[:, None])
        return picks, np.where(usable, self.scores(logs, picks), -np.inf), np.abs(along) < logs.logged[hole] / 2

    def scores(self, logs: Logs, picks: Ints) -> Floats:
        """log(p L) of (n, k) picks, whose rows are each of one hole."""
        cosine = np.maximum(np.abs(dot(self.axes[:, 2], logs.direction[logs.hole[picks[:, 0]]])), _GRAZING)
        basis, offset, slopes = self._innovations(logs, picks)
        leverage = basis @ self.covariance
        tilt = self.scatter + (self.covariance[:, 1, 1] + self.covariance[:, 2, 2]) / 2
        # The pick's own slopes correct the plane's before its offset is judged.
        offset = offset - dot(leverage[..., 1:], slopes) / tilt[:, None]
        variance = dot(leverage, basis) - dot(leverage[..., 1:], leverage[..., 1:]) / tilt[:, None]
        variance = np.maximum(variance, 0) + self.roughness[:, None]
        misfit = offset**2 / variance + dot(slopes, slopes) / tilt[:, None]
        peak = (_PICKED * cosine / tilt)[:, None] / np.sqrt((2 * np.pi) ** 3 * variance)
        return np.log(peak / logs.background[picks]) - misfit / 2

    def _innovations(self, logs: Logs, picks: Ints) -> tuple[Floats, Floats, Floats]:
        """For (n, k) picks: (1, u, v), and by how much their offsets and slopes differ from the trials'."""
        to_chart = self.axes.transpose(0, 2, 1)
        local, pole = (logs.places[picks] - logs.places[self.first, None]) @ to_chart, logs.poles[picks] @ to_chart
        basis = np.concatenate([np.ones((*picks.shape, 1)), local[..., :2]], axis=2)
        slopes = -pole[..., :2] / np.copysign(np.maximum(np.abs(pole[..., 2:]), 1e-3), pole[..., 2:])
        return basis, local[..., 2] - dot(basis, self.state[:, None]), slopes - self.state[:, None, 1:]

    def take(self, logs: Logs, chosen: Ints, picks: Ints) -> None:
        """Update the `chosen` trials, each with one pick."""
        some = self.only(chosen)
        basis, offset, slopes = some._innovations(logs, picks[:, None])
        observed = np.concatenate([basis, np.broadcast_to(np.eye(3)[1:], (len(picks), 2, 3))], axis=1)
        noise = np.column_stack([some.roughness, some.scatter, some.scatter])[:, :, None] * np.eye(3)
        shared = observed @ some.covariance
        gain = np.linalg.solve(shared @ observed.transpose(0, 2, 1) + noise, shared).transpose(0, 2, 1)
        self.state[chosen] += (gain @ np.column_stack([offset, slopes[:, 0]])[..., None])[..., 0]
        self.covariance[chosen] -= gain @ shared


def follow(logs: Logs, trials: Trials, holes: Ints, score: Floats, free: Bools, width: int) -> tuple[Floats, Ints]:
    """Take each trial through its row of `holes`, in which -1 is none. Returns its best score, and its picks or -1."""
    picks, score = np.full(holes.shape, -1), score.copy()
    best, reach = score.copy(), np.zeros(len(score), int)
    for step in range(holes.shape[1]):
        live = np.flatnonzero((score > best - _HOPELESS) & (holes[:, step] >= 0))
        found, scores, is_crossed = trials.only(live).candidates(logs, holes[live, step], free, width)
        top = np.arange(len(live)), scores.argmax(axis=1)
        missed = np.where(is_crossed, _MISS, 0.0)
        taken = scores[top] > missed
        score[live] += np.where(taken, scores[top], missed)
        picks[live[taken], step] = found[top][taken]
        trials.take(logs, live[taken], found[top][taken])
        reach[score > best] = step + 1
        best = np.maximum(best, score)
    return best, np.where(np.arange(holes.shape[1]) < reach[:, None], picks, -1)

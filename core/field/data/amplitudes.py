"""Evening out planes that share parameters, so that a quiet one is not given a loud one's sd."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...support.arrays import Floats

# The prior on the log of a group's amplitude over the typical one: most groups are alike, and any may be far off.
_LOG_RATIOS = np.linspace(-20, 20, 801)
_ALIKE_SD, _UNLIKE_SD, _UNLIKE_SHARE = 0.3, 3.0, 0.2
_FREEDOM_PER_SAMPLE = 0.5  # neighbouring values are correlated


def clean_spread(values: Floats) -> float:
    """The sd of the values without any that lie over 3.5 times it from the rest."""
    kept = values
    while len(kept) > 0.9 * len(values):  # a longer tail is the values' nature
        inside = np.abs(kept - np.median(kept)) <= 3.5 * kept.std()
        if inside.all() or not np.ptp(kept[inside]):
            break
        kept = kept[inside]
    return float(kept.std()) if np.ptp(kept) else 0.0


def even_out(groups: Sequence[Floats]) -> tuple[Floats, Floats]:
    """An offset and a factor for each group of values, which give (values - offset) / factor one spread in all.

    The groups' means keep their differences, so that a sparse group's level can still lean on the others'.
    """
    counts, means = np.array([len(each) for each in groups]), np.array([each.mean() for each in groups])
    spreads = np.array([each.std(ddof=1) if np.ptp(each) else 0.0 for each in groups])
    if len(groups) < 2 or not spreads.any():
        return np.zeros(len(groups)), np.ones(len(groups))
    varied = spreads > 0
    typical = _typical_spread(spreads[varied], counts[varied])
    factors = np.array([_amplitude(spread / typical, count) for spread, count in zip(spreads, counts)])
    loudness = np.maximum(factors, 1)  # a loud group's mean is as uncertain as its values are spread
    common = np.average(means, weights=counts / loudness**2)
    return means - factors * (common + (means - common) / loudness), factors


def _typical_spread(spreads: Floats, counts: Floats) -> float:
    """The median by degrees of freedom, interpolated so that one more sample cannot flip it."""
    order = np.argsort(spreads)
    freedom = counts[order] - 1.0
    return float(np.exp(np.interp(freedom.sum() / 2, np.cumsum(freedom) - freedom / 2, np.log(spreads[order]))))


def _amplitude(ratio: float, count: int) -> float:
    """The true ratio of spreads, from that of `count` values."""
    if count < 2:
        return 1.0
    ratio = max(ratio, np.exp(max(1.0 - count, _LOG_RATIOS[0] / 2)))  # a few values may be equal by rounding
    freedom, misfit = _FREEDOM_PER_SAMPLE * (count - 1), np.log(ratio) - _LOG_RATIOS
    likelihood = freedom * (misfit - np.exp(2 * misfit) / 2)
    prior = [
        np.log(share / sd) - (_LOG_RATIOS / sd) ** 2 / 2
        for share, sd in ((1 - _UNLIKE_SHARE, _ALIKE_SD), (_UNLIKE_SHARE, _UNLIKE_SD))
    ]
    posterior = likelihood + np.logaddexp(*prior)
    return float(np.exp(np.average(_LOG_RATIOS, weights=np.exp(posterior - posterior.max()))))

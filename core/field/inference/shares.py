"""The one rule by which two estimates share an answer: each gets what it earns on held-out samples."""

from __future__ import annotations

import numpy as np

from ...support.arrays import Floats

_SHARES = np.linspace(0, 1, 21)
_WHOLE = 0.9  # beyond this the other side is not worth its solve
_SLIGHT = 0.03  # nor is a challenger with a smaller share
_CLEAR = 2.5  # standard errors
# The weight up to which a challenger gets nothing. One that ties has 0.5, so under the first it must win. The second
# suits a challenger that errs in other places than the holder: their average beats both.
IF_IT_WINS, IF_IT_TIES = 0.5, 0.2


def earned_share(holder: Floats, challenger: Floats, hurdle: float) -> float:
    """The challenger's share of the answer, from the (n,) held-out errors of both.

    The mixture with weight w has the errors (1 - w) holder + w challenger, and a likelihood of their mean square to the
    power -n / 2. The share grows from 0 to 1 as the posterior mean of w passes from the `hurdle` to 0.9.
    """
    squares = (np.outer(1 - _SHARES, holder) + np.outer(_SHARES, challenger)) ** 2
    misfit = len(holder) / 2 * np.log(squares.mean(axis=1) + 1e-300)
    weight = np.average(_SHARES, weights=np.exp(misfit.min() - misfit))
    share = round((weight - hurdle) / (_WHOLE - hurdle), 9)
    return float(min(share, 1)) if share > _SLIGHT else 0.0


def wins_clearly(holder: Floats, challenger: Floats) -> bool:
    """Whether the challenger's squared errors are smaller by more than chance would make them."""
    gain = holder**2 - challenger**2
    return bool(gain.mean() * np.sqrt(len(gain)) > _CLEAR * gain.std())

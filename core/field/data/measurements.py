"""Check the measured values and errors, and put them on the working scale."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...arrays import Bools, Floats
from ...errors import InputError
from ...geometry.assignment import USED
from ...numbers import MISSING

REPEATED = "repeated row"
_CODES = (-99.0, -999.0, -999.25, -9999.0, -99999.0, -999999.0, 9999.0, 99999.0, 999999.0)


@dataclass(frozen=True, eq=False)
class Measurements:
    """Values (NaN where unusable) and their error variances, after any transform."""

    values: Floats
    error_variance: Floats | None
    status: np.ndarray
    warnings: list[str]


def prepare_measurements(values: Floats, sigmas: Floats | None, log10: bool) -> Measurements:
    status = np.where(np.isfinite(values), USED, MISSING).astype(object)
    warnings = []
    coded = _no_data_codes(values)
    if coded.any():
        status[coded] = "no-data code"
        warnings.append(
            f"{coded.sum()} samples with the value {values[coded][0]:g} were skipped: it looks like a no-data code. "
            "Set such values to NULL; if one is real, change its last digit."
        )
    if log10:
        refused = (status == USED) & (values <= 0)
        status[refused] = "not positive"
        if refused.any():
            warnings.append(
                f"{refused.sum()} samples are zero or negative and were skipped under the log transform, which biases "
                "the field upwards. Replace zeros with a detection limit, or set TRANSFORM to none."
            )
    values = np.where(status == USED, values, np.nan)
    if sigmas is not None:
        if (sigmas[status == USED] < 0).any():
            warnings.append("Negative errors in SIGMA_FIELD were taken as missing.")
        sigmas = np.where(sigmas >= 0, sigmas / (values * np.log(10)) if log10 else sigmas, np.nan)
        known = (status == USED) & (sigmas > 0) & np.isfinite(sigmas)
        if not known.any():
            warnings.append("SIGMA_FIELD holds no positive error, so the noise was estimated from the samples.")
            sigmas = None
        elif ((status == USED) & ~known).any():
            count = ((status == USED) & ~known).sum()
            warnings.append(f"{count} samples have a zero or missing sigma. They were given the median of the others.")
            sigmas = np.where(known, sigmas, np.median(sigmas[known]))
    return Measurements(np.log10(values) if log10 else values, None if sigmas is None else sigmas**2, status, warnings)


def _no_data_codes(values: Floats) -> Bools:
    """Conventional codes, where they lie far outside all the other values."""
    coded = np.isin(values, _CODES) | (np.abs(values) >= 1e30) & np.isfinite(values)
    others = values[np.isfinite(values) & ~coded]
    if len(others) < 2 or np.abs(others).max() > 1e25:
        return np.zeros(len(values), bool)
    room = 3 * np.ptp(others)
    below = values < (0 if others.min() >= 0 else others.min() - room)
    return coded & (below | (values > others.max() + 5 * room))


def looks_lognormal(values: Floats) -> bool:
    """Positive, spread over orders of magnitude, and far less skewed as logarithms."""
    if len(values) < 8 or values.min() <= 0 or values.max() < 20 * values.min():
        return False
    raw, logged = (float(np.mean(((x - x.mean()) / x.std()) ** 3)) for x in (values / values.max(), np.log(values)))
    return raw > 1.2 and abs(logged) < raw / 2


def require_samples(status: np.ndarray, advice: str) -> None:
    """Refuse to map from fewer than three samples, saying what became of the others."""
    used = int((status == USED).sum())
    if used < 3:
        reasons = f" Skipped: {tally(status)}." if used < len(status) else ""
        raise InputError(
            f"{used} of {len(status)} samples can be used, and a field with an uncertainty needs at least "
            f"3.{reasons} {advice}".strip()
        )


def tally(status: np.ndarray) -> str:
    """How many were skipped for each reason."""
    reasons, counts = np.unique(status[status != USED].astype(str), return_counts=True)
    return ", ".join(f"{count} {reason}" for reason, count in zip(reasons, counts))

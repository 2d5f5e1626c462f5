"""The uniform fracture and surroundings that roughly fit, from which the field is measured."""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import product

import numpy as np
from scipy.optimize import least_squares
from scipy.spatial.distance import cdist
from scipy.special import k0

from ...support.arrays import Floats
from ...support.errors import InputError
from ..forward.surroundings import Surroundings
from ..forward.system import Medium
from .forward import CrossHole
from .readings import Readings

_REACHES = np.geomspace(0.003, 30, 9)  # of the planes' size: the lengths of aquifer that a leaky rim may stand for
_LEAKAGE_FACTORS, _LEAKY_ROCK = (0.07, 0.15, 0.3, 0.6), 3.0  # of their size too; and how odd such rock is
_SPREADS = np.geomspace(0.1, 3000, 20)  # diffusion lengths, over the distance between wells
# Natural logs, at the least p: leakage over storage; the records' time over the rock's own; the wellbore's share.
_FAINT = np.log([0.03, 0.1, 0.005])
_STARTS = list(product([_FAINT[:2], np.log([2.0, 0.1]), np.log([100.0, 10.0])], [_FAINT[2], np.log(0.3)]))
_SCATTER, _IN_CHANGE, _LOOSE = 0.3, 0.15, 2.5  # of a log reading about a uniform fit, and of the faint effects


@dataclass(frozen=True, eq=False)
class Uniform:
    transmissivity: float
    storativity: float
    around: Surroundings

    def diffusion_length(self, p: float) -> float:
        """How far a change of head spreads in the time 1 / p."""
        return float(np.sqrt(self.transmissivity / (p * self.storativity + self.around.at(p).matrix)))


def steady_start(tests: CrossHole, leaky: bool) -> Uniform:
    mesh, size = tests.mesh, max(plane.size for plane in tests.mesh.planes)
    # Where the readings cannot tell, a rim that stands for a third of the site is likelier, and so is tight rock.
    tried = [(Surroundings(reach * size, 0.7 / (3 + 4 * reach) / size**2), np.log(3 * reach)) for reach in _REACHES]
    tried += [(Surroundings(size / 3, (factor * size) ** -2), _LEAKY_ROCK) for factor in _LEAKAGE_FACTORS]
    trials = []
    for around, oddity in tried if leaky else [(Surroundings(), 0.0)]:
        unit = tests.solve(Medium(np.ones(len(mesh.host)), 0.0, around, np.zeros(len(tests.well)))).drawdown
        trials.append((*_level(unit, tests.readings), around, oddity))
    _, transmissivity, around, _ = min(trials, key=lambda trial: trial[0] + 0.002 * trial[3] ** 2)
    return Uniform(transmissivity, 0.0, Surroundings(around.rim / transmissivity, around.matrix * transmissivity))


def _level(unit: Floats, readings: Readings) -> tuple[float, float]:
    """The misfit and the best uniform transmissivity, given the drawdowns for one of 1."""
    telling = (unit * readings.drawdown > 0) & readings.first
    if not telling.any():
        raise InputError("No drawdown has the sign that the rates would cause. Check both fields.")
    observed = telling & ~readings.pumped
    ratios = np.log(np.abs(unit[telling] / readings.drawdown[telling]))
    level = np.median(ratios[observed[telling]] if observed.any() else ratios)
    return float(np.sum((ratios - level) ** 2)), float(np.exp(level))


def timed_start(readings: Readings, wells: Floats, radius: float, rim: Surroundings) -> Uniform:
    """From an endless fracture's K0(r sqrt((p S + leakance) / T)) / (2 pi T), with skin and storage."""
    well, case = np.nonzero(readings.rates)
    reading, pump = np.nonzero(np.equal.outer(readings.case, case))
    apart = np.maximum(cdist(wells, wells)[readings.well[reading], well[pump]], radius)
    own = readings.well[reading] == well[pump]
    p = readings.p[case[pump]]
    least = float(np.median(readings.p[readings.case[readings.first]]))
    observed, rates = readings.as_changes(readings.scaled(readings.drawdown)), readings.rates[well, case][pump]
    spacing = float(np.median(apart[~own])) if (~own).any() else 1000 * radius

    def uniform(logs: Floats) -> Uniform:
        transmissivity, spread, leakage, lag, share = np.exp(np.clip(logs[:5], -60, 60))
        storativity, stored = transmissivity / (least * spread**2), share * transmissivity / least
        matrix = leakage * least * storativity
        around = replace(rim, matrix=matrix, depletion=lag * least / matrix, wellbore=stored, idle=0.1 * stored)
        return Uniform(transmissivity, storativity, around)

    def drawdowns(logs: Floats) -> Floats:
        rock = uniform(logs)
        decay = np.sqrt((p * rock.storativity + rock.around.matrix_at(p)) / rock.transmissivity)
        resistance = 1 / (2 * np.pi * rock.transmissivity)
        in_well = k0(radius * decay) * np.exp(logs[5]) * resistance
        unit = np.where(own, in_well, k0(apart * decay) * resistance) / (1 + p * rock.around.wellbore * in_well)
        return np.bincount(reading, rates * unit, len(observed))

    def misfits(logs: Floats) -> Floats:
        errors = readings.as_changes(readings.scaled(drawdowns(logs))) - observed
        scatter = np.where(readings.first, _SCATTER, _IN_CHANGE * (0.02 + np.abs(observed)))
        scatter = np.hypot(scatter, readings.doubt * readings.slope(readings.drawdown))
        return np.r_[errors / scatter, (logs[2:5] - _FAINT) / _LOOSE, logs[5] / _SCATTER]

    fits = []
    for rock, wellbore in _STARTS:
        trials = [np.r_[0, np.log(spacing * spread), rock, wellbore, 0] for spread in _SPREADS]
        for trial in trials:
            unit = drawdowns(trial)
            trial[0] = np.log(_level(np.where(unit, unit, 1e-300 * readings.drawdown), readings)[1]).clip(-45, 10)
        start = min(trials, key=lambda trial: np.abs(misfits(trial)).sum())
        fits.append(least_squares(misfits, start, loss="soft_l1", ftol=1e-3, max_nfev=40))
    return uniform(min(fits, key=lambda fit: fit.cost).x)

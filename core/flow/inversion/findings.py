"""What a user should be told of a finished inversion."""

from __future__ import annotations

import numpy as np

from ...field.data.measurements import tally
from ...geometry.assignment import USED
from ...support.errors import listing
from ...tables.times import duration_text
from ..forward.laplace import inversion_weights
from ..forward.transmissivity import magnitude_warnings
from .gauss_newton import UNFINISHED, State
from .model import UNIT
from .result import UNCONSTRAINED, Inversion
from .start import Uniform

_POOR_FIT = 0.25  # relative rms error of the fitted drawdowns
_WIDEST_SPREAD = 1.6  # log10 units
_ODD_SAMPLES = 1.0  # log10 units between the samples and the field at them
_STEEPER, _FLATTER = 1.4, 0.6  # the last slope against log time, over that a tenth as late
_ODD_SHAPE = 25.0  # per cent
_NOTABLE_SKIN = 0.5


def typical(state: State) -> Uniform:
    """With the geometric means of the transmissivity and of the storativity."""
    medium, areas = state.response.medium, state.inverse.tests.mesh.areas
    logs = np.average(np.log(np.array([medium.transmissivity, medium.storativity]) + 1e-300), 1, areas)
    transmissivity, storativity = np.exp(logs).tolist()
    return Uniform(transmissivity, storativity, medium.surroundings)


def notes_of(state: State, duration: float) -> list[str]:
    tests, medium, transmissivity = state.inverse.tests, state.response.medium, typical(state).transmissivity
    around, notes = medium.surroundings, _in_time(state, duration) if duration else ["Flow is taken to be steady."]
    if around.rim and not duration:
        from_rock = (around.leaks(tests.mesh)[1] @ state.response.units[0].nodes).mean()
        notes.append(
            f"The rim leaks as if the fractures went on for about {_about(transmissivity * around.rim)} m to a fixed "
            f"head, and about {from_rock:.0%} of the pumped water comes from the rock within it."
        )
    skins = medium.skins[np.isin(tests.well, tests.readings.well[tests.readings.pumped])]
    if len(skins):
        spread = f", from {skins.min():.1f} to {skins.max():.1f}" * bool(np.ptp(skins) > _NOTABLE_SKIN)
        notes.append(f"The pumped wells' skin factor is typically {np.median(skins):.1f}{spread}.")
    return notes


def _in_time(state: State, duration: float) -> list[str]:
    rock = typical(state)
    transmissivity, storativity, around = rock.transmissivity, rock.storativity, rock.around
    notes = [
        f"The transmissivity is typically {transmissivity:.2g} m2/s, and the storativity {storativity:.2g}.",
        _boundary(state, duration),
    ]
    if around.beyond:
        notes.append(
            f"Past their polygons, the fractures pass {_about(around.beyond)} times what they would if unchanged."
        )
    if around.matrix:
        dry = f" It has a storativity of {1 / around.depletion:.2g}, so it runs down." if around.depletion else ""
        factor = _about(np.sqrt(transmissivity / around.matrix))
        notes.append(
            f"The rock leaks {around.matrix:.2g} m/s for a metre of drawdown: a leakage factor of {factor} m.{dry}"
        )
    stores = {"A pumped well": around.wellbore, "An observing well": around.idle}
    notes += [
        f"{well} stores as much as a casing of radius {np.sqrt(area / np.pi):.2g} m."
        for well, area in stores.items()
        if area
    ]
    absent = [
        name for name, shown in {"leakage": around.matrix, "wellbore storage": around.wellbore}.items() if not shown
    ]
    return notes + [f"The records show no {' and no '.join(absent)}."] * bool(absent)


def _boundary(state: State, duration: float) -> str:
    """From the log derivative of the pumped wells' fitted drawdowns, which has neither noise nor wellbore storage."""
    tests, rock = state.inverse.tests, typical(state)
    values, weights = inversion_weights(duration * np.array([0.07, 0.1, 0.7, 1]))
    own = weights @ [tests.unit_rates(state.response.medium, p).wells.diagonal() for p in values.tolist()]
    early, late = np.diff(own, axis=0)[::2, tests.readings.rates.any(axis=1)]
    floor = 0.02 * np.log(1 / 0.7) / (4 * np.pi * rock.transmissivity)  # a fiftieth of radial flow's
    ratio = float(np.median(np.maximum(late, 0) / np.maximum(early, floor)))
    slope = f"by the end, drawdown grows {ratio:.2g} times as fast against log time as a tenth of the way in."
    if ratio > _STEEPER:
        return f"A barrier was seen, or a store that ran down: {slope}"
    if ratio < _FLATTER:
        return f"A source of water was seen, as a boundary or a leak: {slope}"
    reach = _about(rock.diffusion_length(1 / duration))
    return f"No boundary was seen in {duration_text(duration)}, in which the tests reached about {reach} m."


def _about(value: float) -> str:
    return f"{float(f'{value:.2g}'):,g}"


def warnings_of(result: Inversion, state: State, misfit: float) -> list[str]:
    rows, count = result.drawdowns, len(state.inverse.samples)
    blind = [
        each.plane.label
        for each, share in zip(result.sections, result.constrained)
        if np.nanmax(share) < 2 * UNCONSTRAINED
    ]
    offset = UNIT * np.median((state.inverse.values - state.predicted)[-count:]) if count else 0.0
    level = UNIT * np.median(state.inverse.samples) if count else 0.0
    spread = result.model.lead.parameters["field sd"]
    shape_error = result.model.lead.parameters.get("error of a record's shape (%)", 0)
    findings = {
        f"{(rows.status != USED).sum()} of {len(rows.status)} rows were skipped: {tally(rows.status)}.": (
            rows.status != USED
        ).any(),
        f"The tests say little or nothing of plane {listing(blind)}. Its field is the site's average.": blind,
        f"No field fits the drawdowns closer than {np.expm1(misfit):.0%}. They may not be steady, a rate or a "
        "place may be wrong, or a fracture may be missing. Look at the report's outliers.": misfit > _POOR_FIT,
        f"The fitted log10 transmissivity has an sd of {spread:.2g} within a plane, which hardly any fracture has. "
        "Some readings may be wrong, or of wells on another fracture.": spread > _WIDEST_SPREAD,
        "The model misses the shape of the records, so its storativity and forecasts are doubtful. Look at the "
        "report's curves, and check the times and the rates.": shape_error > _ODD_SHAPE,
        "The inversion did not converge, so its map and sd may be off. Look at the report's outliers.": (
            result.convergence and result.convergence.reason == UNFINISHED
        ),
        f"The samples are typically {10**level:.2g} times the transmissivity that the tests give. Check that they are "
        "in m2/s, and the rates in m3/s.": max(abs(offset), abs(level) / 1.5) > _ODD_SAMPLES,
    }
    return [text for text, found in findings.items() if found] + magnitude_warnings(state.inverse.transmissivity)

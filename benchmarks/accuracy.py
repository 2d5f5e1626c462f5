"""Automatic's error against the truth, over that of its peers."""

import cases
import numpy as np
import peers
import release
from fracinv import core
from fracinv.core.benchmark.cases import PLANE
from fracinv.core.field.inference.validation import coverage, rmse
from fracinv.core.geometry.plane import convex_outline

SEEDS = range(1000, 1012)  # development used seeds below 100


def on_plane(case, settings, library=core, **more):
    """The reconstruction of a case that is laid on a dipping plane, whose chart has the case's coordinates."""
    plane = library.Plane(1, PLANE.origin, PLANE.axes, convex_outline(case.probes))
    traces = [plane.to_space(trace) for trace in case.traces]
    points = plane.to_space(case.points)
    return library.reconstruct_field(points, case.values, settings, planes=[plane], traces=traces, **more)


def fracinv(case, method=0, library=core, **more):
    """The estimate and sd at the probes."""
    return on_plane(case, library.FieldSettings(method), library, **more).sections[0].at(case.probes)


def synthetic():
    yield "Field", "Uniform", "Trace-hugging", "Both", "Over the line-aware process", "90 % coverage"
    worlds = [
        ("Ridges on traces", cases.ridges),
        ("Field on the trace graph", cases.on_graph),
        ("Exponential halos, barren traces, mapping error", cases.imperfect),
        ("Three traces of thirty, with halos of two scales", cases.mostly_barren),
        ("Traces unrelated to the field", cases.unrelated),
        *([("Halos on a quarter of Loviisa's 240 traces", cases.loviisa)] if cases.REAL_DATA else []),
    ]
    for name, world in worlds:
        ratios, rivalled, covered = np.empty((3, 2, len(SEEDS)))
        for hugging, i in np.ndindex(ratios.shape):
            case = cases.synthetic(world, SEEDS[i], hugging)
            estimate, sd = fracinv(case)
            peer = peers.scikit_learn(case.points, case.values, case.probes)
            ratios[hugging, i] = rmse(estimate, case.truth) / rmse(peer, case.truth)
            rival = peers.line_aware(case.points, case.values, case.probes, case.traces)
            rivalled[hugging, i] = rmse(estimate, case.truth) / rmse(rival, case.truth)
            covered[hugging, i] = coverage(estimate, sd, case.truth)
        means = [f"{ratio:.2f}" for ratio in (*ratios.mean(axis=1), ratios.mean())]
        yield (
            name,
            *means,
            f"{rivalled.mean():.2f}",
            " / ".join(f"{share:.0%}" for share in covered.mean(axis=1)),
        )


def real():
    yield "Field", "Samples", "Over scikit-learn", "Over PyKrige", "Over the better", f"Over {release.VERSION}"
    if not cases.REAL_DATA:
        yield "Skipped: FRACINV_REAL_DATA is not set", "", "", "", "", ""
        return
    fields = [("Cunha", [cases.cunha(seed, count) for seed in SEEDS[:10]]) for count in (150, 800)]
    fields += [("Walker Lake", [cases.walker_lake()]), ("SIC97", [cases.sic97()])]
    fields += [("SIC2004, a routine day", [cases.sic2004("dayx")]), ("SIC2004, a release", [cases.sic2004("joker")])]
    for name, draws in fields:
        errors = []
        for case in draws:
            given = case.points, case.values, case.probes
            own = [fracinv(case, library=library)[0] for library in (core, release.core())]
            kriged = [peers.pykrige(*given, model) for model in ("spherical", "exponential")]
            errors.append([rmse(each, case.truth) for each in (*own, peers.scikit_learn(*given), *kriged)])
        ours, released, process, *kriging = np.mean(errors, axis=0)
        against = process, min(kriging), min(process, *kriging), released
        yield name, len(draws[0].values), *(f"{ours / each:.3f}" for each in against)


def lines():
    yield "Values", "Samples", "Over scikit-learn", "Over the line-aware process"
    if not cases.REAL_DATA:
        yield "Skipped: FRACINV_REAL_DATA is not set", "", "", ""
        return
    for name, (*_, counts) in cases.WITH_LINES.items():
        for count in counts:
            errors = []
            for case in (cases.with_lines(name, seed, count) for seed in SEEDS):
                given = case.points, case.values, case.probes
                estimates = fracinv(case)[0], peers.scikit_learn(*given), peers.line_aware(*given, case.traces)
                errors.append([rmse(each, case.truth) for each in estimates])
            ours, *theirs = np.mean(errors, axis=0)
            yield name, count, *(f"{ours / each:.2f}" for each in theirs)

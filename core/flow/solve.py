"""From planes, their transmissivity and wells to heads and flows."""

from __future__ import annotations

from collections.abc import Sequence
from concurrent.futures import Executor

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import Bools, Floats, Ints
from ..errors import InputError, listing
from ..field.data.measurements import tally
from ..field.results.section import Section
from ..geometry.plane import Plane
from ..parallel import while_listening
from ..progress import Callback, Progress
from .ensemble import Ensemble, solve_realisations
from .fractures import NO_FIXED_HEAD, role_warnings, roles_of, with_sections
from .holes import Holes
from .mesh import NetworkMesh
from .meshing import mesh_network
from .result import INTERVAL, Flow
from .system import FlowSystem, Solution
from .transmissivity import TRANSMISSIVITY, MappedTransmissivity, aperture_of, magnitude_warnings
from .wells import place_wells

_ASSUMED = 1e-5  # m2/s
_FEW_REALISATIONS = 20
_LARGEST_SPAN = 1000.0  # metres of head
_NEAR_EDGE = 0.05  # of a plane's width
_LOOSE_BALANCE = 1e-6


def solve_flow(
    planes: Sequence[Plane],
    transmissivity: float | None = None,
    *,
    sections: Sequence[Section] = (),
    kind: int = TRANSMISSIVITY,
    wells: Floats | None = None,
    rates: Floats | None = None,
    heads: Floats | None = None,
    holes: Sequence[object] | None = None,
    well_ids: Sequence[object] | None = None,
    well_radius: float = 0.05,
    closed: bool = False,
    gradient: float = 0.0,
    gradient_dir: float = 0.0,
    cell_size: float | None = None,
    tolerance: float | None = None,
    executor: Executor | None = None,
    progress: Callback = None,
) -> Flow:
    """Solve steady flow in the fractures of a network; the rock between them is tight. Units are metres and seconds.

    On each fracture div(T grad h) = 0 away from the wells, for the transmissivity T and the head h. Where fractures
    meet they share their head, and their flows add up to zero. It is solved by linear finite elements, with
    Peaceman's correction from the head of a well's node to that at its radius.

    Args:
        planes: Their polygons are the domain. A curved section lends its plane its relief.
        transmissivity: In m2/s, of the planes that have no section. Without it they take the geometric mean of the
            others, or with no sections 1e-5.
        sections: Fields on the planes, matched by `plane_id`. Any realisations are each solved.
        kind: What the sections map: 0 transmissivity in m2/s, 1 hydraulic aperture in m, 2 in mm.
        wells: (n, 3) points where boreholes are open to the fractures.
        rates: (n,) m3/s, positive out of the rock. With 0 or NaN, and no head, a well only observes.
        heads: (n,) heads that the wells are held at; NaN where they are not.
        holes: (n,) labels. Points with one label are an open hole, with one head; a rate is then the whole hole's.
        well_ids: What messages call the unlabelled wells, in place of their positions from 0.
        closed: No water crosses the network's outer edges. Otherwise the head is fixed there.
        gradient: The fall of that fixed head for each metre in plan. The head is 0 at the middle of the network.
        gradient_dir: The azimuth that it falls towards, in degrees.
        cell_size: The side of a triangle, away from the wells.
        tolerance: How far from a plane a well's point may lie.
        executor: Solves the realisations, in place of local threads.
        progress: Receives the fraction done, and cancels by raising.

    Raises:
        InputError: If nothing can be solved. What is merely doubtful is in the result's `warnings`.

    Thiem's drawdown in a disc is Q / (2 pi T) ln(100 / 0.05) = 12.1 m:

    >>> turn = np.radians(np.arange(0, 360, 5))
    >>> disc = Plane.through(100 * np.column_stack([np.cos(turn), np.sin(turn), 0 * turn]))
    >>> solve_flow([disc], 1e-4, wells=[(0, 0, 0)], rates=[0.001]).wells["head"].round(1).tolist()
    [-12.1]
    """
    report = Progress(progress)
    _check_settings(planes, transmissivity, sections, kind, closed, gradient, gradient_dir)
    planes, sections = with_sections(planes, sections)
    points, boreholes = _wells(wells, rates, heads, holes, well_ids)
    host, status = place_wells(planes, points, tolerance)
    placed = host >= 0
    if len(points) and not placed.any():
        raise InputError(f"No well is on a fracture: {tally(status)}. Check their CRS and Z, or raise TOLERANCE.")
    mesh = mesh_network(planes, points[placed], host[placed], cell_size, well_radius, report.part(0, 0.3))
    node = np.full(len(points), -1)
    node[placed] = mesh.well_nodes
    system = FlowSystem(mesh, _edge_heads(mesh, closed, gradient, gradient_dir), boreholes, node, well_radius)
    if not system.solved.any():
        raise InputError(
            "No fracture is connected to a fixed head, so the heads are undefined. Fix the head at the EDGES, or "
            "hold a well at a head with HEAD_FIELD."
        )

    if sections:
        mapped = MappedTransmissivity(mesh, sections, kind, transmissivity)
        field, warnings = mapped.band(), mapped.warnings()
    else:
        field, warnings = np.full(len(mesh.triangles), transmissivity or _ASSUMED), _uniform_warnings(transmissivity)
    solution = while_listening(lambda: system.solve(field), report.part(0.3, 0.4))
    bands, doubts = _realisations(sections)
    ensemble = (
        solve_realisations(system, mapped, bands, solution.head, report.part(0.4, 1), executor) if bands else None
    )

    roles = roles_of(system, host)
    warnings += doubts + role_warnings(planes, roles) + _well_warnings(boreholes, status, placed, solution)
    status[placed & np.isnan(solution.well_head)] = NO_FIXED_HEAD
    plane_id = np.array([plane.plane_id for plane in planes] + [0])[host]
    return Flow(
        mesh=mesh,
        transmissivity=field,
        aperture=np.full(len(field), np.nan) if kind == TRANSMISSIVITY else aperture_of(field),
        solution=solution,
        ensemble=ensemble,
        holes=boreholes,
        wells={"plane_id": plane_id, "status": status, **_well_columns(solution, ensemble)},
        roles=roles,
        warnings=warnings + _edge_warnings(system, host) + _result_warnings(solution),
        notes=_notes(mesh, boreholes, closed, gradient, gradient_dir),
    )


def _check_settings(
    planes: Sequence[Plane],
    transmissivity: float | None,
    sections: Sequence[Section],
    kind: int,
    closed: bool,
    gradient: float,
    gradient_dir: float,
) -> None:
    if not planes or len({plane.plane_id for plane in planes}) < len(planes):
        raise InputError("Give at least one plane, and give each a plane_id of its own.")
    if transmissivity is not None and not 0 < transmissivity < np.inf:
        raise InputError(f"TRANSMISSIVITY must be above zero, not {transmissivity:g}.")
    if kind != TRANSMISSIVITY and not sections:
        raise InputError(
            "PROPERTY says that the sections map an aperture, but there are none. Give SECTIONS, or set PROPERTY to "
            "transmissivity: a uniform TRANSMISSIVITY is always in m2/s."
        )
    if any("flux" in section.bands for section in sections):
        raise InputError("These sections hold heads, from an earlier solve. Give those of transmissivity or aperture.")
    if not np.isfinite([gradient, gradient_dir]).all():
        raise InputError("GRADIENT and GRADIENT_DIR must be finite numbers.")
    if closed and gradient:
        raise InputError("GRADIENT sets the head on the edges, but they are closed. Change EDGES, or leave it empty.")


def _wells(
    wells: Floats | None,
    rates: Floats | None,
    heads: Floats | None,
    labels: Sequence[object] | None,
    ids: Sequence[object] | None,
) -> tuple[Floats, Holes]:
    points = np.zeros((0, 3)) if wells is None or not len(wells) else np.asarray(wells, float)
    count = len(points)
    if points.shape != (count, 3) or any(
        len(each) != count for each in (rates, heads, labels, ids) if each is not None
    ):
        raise InputError("The wells must be (n, 3) points, and their rates, heads, holes and ids must each number n.")
    rates, heads = (np.full(count, np.nan) if each is None else np.asarray(each, float) for each in (rates, heads))
    return points, Holes.of(
        rates, heads, [None] * count if labels is None else labels, range(count) if ids is None else ids
    )


def _edge_heads(mesh: NetworkMesh, closed: bool, gradient: float, azimuth: float) -> Floats:
    """At each node; NaN where it is free."""
    head = np.full(len(mesh.nodes), np.nan)
    if not closed:
        plan, turn = mesh.nodes[:, :2], np.radians(azimuth)
        middle = (plan.min(axis=0) + plan.max(axis=0)) / 2
        head[mesh.edges] = gradient * (middle - plan[mesh.edges]) @ [np.sin(turn), np.cos(turn)] + 0.0
    return head


def _realisations(sections: Sequence[Section]) -> tuple[list[str], list[str]]:
    """The bands to solve, and any doubts about them."""
    own = [[name for name in section.bands if name.startswith("realisation_")] for section in sections]
    if not any(own):
        return [], []
    bands = [name for name in own[0] if all(name in section.bands for section in sections)]
    if len(bands) < 2:
        return [], [
            "The sections share fewer than two realisations, so no ranges are given. Simulate more, in one run."
        ]
    doubts = []
    if len(bands) < max(map(len, own)):
        doubts.append(f"Only the {len(bands)} realisations that every section has were solved. Simulate in one run.")
    if len(bands) < _FEW_REALISATIONS:
        doubts.append(f"Ranges from {len(bands)} realisations are too narrow. Simulate {_FEW_REALISATIONS} or more.")
    return bands, doubts


def _well_columns(solution: Solution, ensemble: Ensemble | None) -> dict[str, Floats]:
    columns = {"head": solution.well_head, "rate": solution.well_rate}
    unknown = np.full((1, len(solution.well_head)), np.nan)
    for name, drawn in zip(("head", "rate"), (ensemble.well_head, ensemble.well_rate) if ensemble else [unknown] * 2):
        limits, known = np.vstack([unknown, unknown]), np.isfinite(drawn[0])
        if known.any():
            limits[:, known] = np.quantile(drawn[:, known], INTERVAL, axis=0)
        columns[f"{name}_q05"], columns[f"{name}_q95"] = limits
    return columns


def _uniform_warnings(transmissivity: float | None) -> list[str]:
    if transmissivity is None:
        return [f"A transmissivity of {_ASSUMED:g} m2/s was assumed. Give SECTIONS or TRANSMISSIVITY."]
    return magnitude_warnings(transmissivity)


def _well_warnings(holes: Holes, status: np.ndarray, placed: Bools, solution: Solution) -> list[str]:
    found = []
    if not placed.all():
        found.append(
            f"Points of wells {holes.named(np.unique(holes.of_point[~placed]))} are on no fracture: "
            f"{tally(status[~placed])}. Check their Z, raise TOLERANCE, or enlarge the planes."
        )
    idle = holes.driven & np.isnan(holes.total(solution.well_rate))
    if idle.any():
        found.append(
            f"The rates or heads of wells {holes.named(idle)} were not applied: they are on no fracture that is "
            "connected to a fixed head."
        )
    return found


def _edge_warnings(system: FlowSystem, host: Ints) -> list[str]:
    mesh, holes = system.mesh, system.holes
    driven = system.intakes[holes.driven[holes.of_point[system.intakes]]]
    if not len(driven) or not system.fixed.any():
        return []
    distance = cKDTree(mesh.nodes[system.fixed]).query(mesh.nodes[system.node[driven]])[0]
    near = driven[distance < [_NEAR_EDGE * mesh.planes[each].width for each in host[driven]]]
    if not len(near):
        return []
    return [
        f"Wells {holes.named(np.unique(holes.of_point[near]))} are close to an edge where the head is fixed, which "
        "all but decides their results. If the fractures go on beyond it, enlarge the planes."
    ]


def _result_warnings(solution: Solution) -> list[str]:
    heads, balance, found = np.concatenate([solution.head, solution.well_head]), solution.balance, []
    span = np.nanmax(heads) - np.nanmin(heads)
    if not balance.through:
        found.append("Nothing drives a flow. Give WELLS with a RATE_FIELD or a HEAD_FIELD, or a GRADIENT.")
    if span > _LARGEST_SPAN:
        found.append(
            f"The heads span {span:,.0f} m, which is hard to believe. Check that the rates are in m3/s (1 L/s is "
            "0.001), and the units of the transmissivity."
        )
    if balance.error > _LOOSE_BALANCE:
        found.append(
            f"The water balance is out by {balance.error:.1g} of the flow, since the transmissivities differ by more "
            "than the arithmetic can hold. Leave out the tightest planes, or map the field with a LOWER_BOUND."
        )
    return found


def _notes(mesh: NetworkMesh, holes: Holes, closed: bool, gradient: float, azimuth: float) -> list[str]:
    edges = "The head is 0 on the network's outer edges, and every other head is measured from that."
    if closed:
        edges = "No water crosses the network's outer edges."
    elif gradient:
        edges = (
            f"The head on the outer edges falls by {gradient:g} a metre towards {azimuth % 360:03.0f}, and is 0 at "
            "the middle of the network; every other head is measured from that."
        )
    notes = [f"The mesh has {len(mesh.triangles):,} triangles.", edges]
    long = np.bincount(holes.of_point, minlength=len(holes.names)) > 1
    if long.any():
        notes.append(
            f"Wells {holes.named(long)} are open holes. A rate that was given is the whole hole's, and `rate` in the "
            "output is each point's share."
        )
    curved = [plane.label for plane in mesh.planes if plane.relief is not None]
    return notes + [f"The mesh follows the relief of planes {listing(curved)}."] * bool(curved)

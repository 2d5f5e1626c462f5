"""Sort the picks into veins: as they were logged, onto the given planes, or as they are proposed."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..fractures.veins.proposal import DOUBTFUL, propose_veins
from ..geometry.plane import Plane
from ..support.progress import Progress
from . import status as s
from .logs import Stretches
from .picking import best_of_each
from .sampling import Campaign, SampledVein
from .veins import surface_of

ONLY_VEIN = "Vein"  # the zone of intercepts that neither a log nor a plane names
_FEWEST_HOLES = 12  # that can show that ore is not tabular
_LEAST_KEPT = 1 / 3  # of the metal, in sure intercepts of the veins
_ROUGH = 0.03  # rms over size, of one surface through them all


@dataclass(frozen=True, eq=False)
class SortedPicks:
    veins: list[SampledVein]
    strays: Stretches
    doubtful: Stretches
    is_tabular: bool = True


def sort_picks(
    campaign: Campaign, picks: dict[str | None, Stretches], planes: Sequence[Plane], by_log: bool, progress: Progress
) -> SortedPicks:
    register, none = campaign.register, next(iter(picks.values())).only(np.zeros(0, int))
    if planes and not by_log:
        names = [plane.name or str(plane.plane_id) for plane in planes]
        labels = names if len(set(names)) == len(names) else [plane.label for plane in planes]
        return SortedPicks(*campaign.share_out(picks[ONLY_VEIN], dict(zip(labels, planes))), none)
    if campaign.settings.cutoff is not None:
        return _proposed(campaign, picks[ONLY_VEIN], progress)
    veins = [
        SampledVein(name, surface_of(name, campaign.pierce_points(own), planes, register, part), own)
        for (name, own), part in progress.each(list(picks.items()))
    ]
    return SortedPicks(veins, none, none)


def _proposed(campaign: Campaign, picks: Stretches, progress: Progress) -> SortedPicks:
    register, every_hole = campaign.register, np.arange(len(campaign.ends))
    placed, metal = campaign.holes.fault[picks.hole] == "", campaign.assays.metal(picks)
    courses = np.stack([campaign.holes.paths.at(every_hole, depth) for depth in (0 * campaign.ends, campaign.ends)], 1)
    courses[~np.isin(every_hole, campaign.assays.intervals.hole) | (campaign.holes.fault != "")] = np.nan
    points, vein, chance = campaign.middles(picks), np.full(len(metal), -1), np.ones(len(metal))
    # Runs that lie close together are strands of one vein, for which the richest stands.
    strand = np.cumsum(~(picks.top - picks.reached() < np.maximum(picks.lengths, np.roll(picks.lengths, 1)))) - 1
    lead = best_of_each(strand, metal)
    lead = lead[placed[lead]]
    weights = np.bincount(strand, metal)[strand[lead]]
    proposal = propose_veins(points[lead], picks.hole[lead], weights, courses, progress.part(0, 0.7))
    vein[lead], chance[lead] = proposal.vein, proposal.chance
    members = [(name, points[vein == i]) for i, name in enumerate(proposal.names())]
    steps = progress.part(0.7, 1).each(members or [(ONLY_VEIN, campaign.pierce_points(picks))])
    fitted = {name: surface_of(name, own, (), register, part) for (name, own), part in steps}
    surfaces = {name: replace(surface, name=name) for name, surface in fitted.items() if surface}
    none = picks.only(np.zeros(0, int))
    if not surfaces:
        return SortedPicks([SampledVein(ONLY_VEIN, None, picks)], none, none)
    kept = np.array([name in surfaces for name in fitted])
    position = np.append(np.where(kept, np.cumsum(kept) - 1, -1), -1)  # among the surfaces; the last is for no vein
    veins, strays = campaign.share_out(picks, surfaces, position[vein])

    doubtful, first = (vein >= 0) & (chance < DOUBTFUL), next(iter(surfaces.values()))
    share = metal[(vein >= 0) & ~doubtful].sum() / (metal[placed].sum() or 1.0)
    is_vague = share < _LEAST_KEPT and (proposal.count or first.roughness > _ROUGH * first.size)
    if is_vague and len(np.unique(picks.hole)) >= _FEWEST_HOLES:
        register.remarks.warnings.append(
            f"The ore is not tabular: only {share:.0%} of the metal above the cutoff lies surely on any surface."
        )
        return SortedPicks(veins, strays, picks.only(doubtful), is_tabular=False)
    if len(veins) > 1 or doubtful.sum() > 0.1 * (vein >= 0).sum():
        register.doubt(
            s.PROPOSED,
            f"{len(veins)} veins were proposed from the grades alone, and {doubtful.sum()} of their intercepts are "
            "flagged as doubtful. Check them in the report. To decide for yourself, edit OUTPUT_ZONES and give it "
            "back as ZONES with no CUTOFF, or give your SURFACES.",
        )
    return SortedPicks(veins, strays, picks.only(doubtful))

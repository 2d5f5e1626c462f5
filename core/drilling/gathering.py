"""Put the samples of all the veins into one table, with their grades and flags."""

from __future__ import annotations

import numpy as np

from ..geometry.plane import Plane
from ..support.arrays import Bools, Floats
from . import status as s
from .assays import Assays
from .logs import Stretches, together
from .register import Register
from .result import Drillholes, Intercepts
from .sampling import Campaign, Samples, is_sample
from .tables import TOUCHING


def gather(
    campaign: Campaign,
    samples: list[Samples],
    marked: dict[str, list[Stretches]],
    surfaces: dict[str | None, Plane],
    others: dict[str, Assays],
) -> Intercepts:
    register, where = campaign.register, together([each.where for each in samples])
    order = np.lexsort((where.top, where.hole))
    where = where.only(order)
    zone, sine, thickness, status, diluted, channel = (
        np.concatenate([getattr(each, name) for each in samples])[order]
        for name in ("zone", "sine", "thickness", "status", "diluted", "channel")
    )
    assays, whole, partial = campaign.assays, is_sample(status), np.isin(status, s.PARTIAL)
    usable, lengths = whole | partial, np.maximum(where.lengths, 1e-300)
    # A gap or an overlap flags only the intercepts that it lies in, and not the rest of their hole.
    local = {name: sum(each.integral(where) for each in parts) > TOUCHING / 2 for name, parts in marked.items()}
    assayed = np.minimum(assays.intervals.integral(where) / lengths, 1.0).round(6)
    partly = usable & (assayed > 0) & (assayed < 0.999)
    repeated = set(zip(where.hole[status == s.SECOND], zone[status == s.SECOND]))
    split = usable & np.array([pair in repeated for pair in zip(where.hole, zone)], bool)
    over = assays.intervals.integral(where, assays.over_limit.astype(float)) > TOUCHING / 2
    marks = {**local, "diluted": diluted, "partly assayed": partly, "over limit": over, "split": split}
    marks["channel"] = channel & whole
    flags = [[flag for flag in register.flags[hole] if flag not in local] for hole in where.hole]
    for name, rows in marks.items():
        for i in np.flatnonzero(rows):
            flags[i].append(name)

    if campaign.settings.top_cut is not None:
        register.remarks.notes.append(assays.effect_of_cap(where.only(usable), campaign.settings.top_cut))
    register.remarks.notes.append(
        f"{usable.sum():,} of {len(status):,} intercepts are samples of a vein; {(status == s.BARREN).sum():,} of "
        "those are barren."
    )
    outcome = "The rest of each counts as zero, which understates a grade where core was lost. See the field 'assayed'."
    register.report(where.hole[partly], "", "Samples that are only partly assayed", outcome)
    outcome = "They were taken to run from wall to wall. Where the vein is wider than the face, that understates it."
    stated = campaign.holes.stated_channel[where.hole] == 1
    register.report(where.hole[channel & whole], "", "Channels that are all vein", outcome, not stated[channel].all())
    for why, remedy in s.REMEDIES.items():
        register.report(where.hole[status == why], "", f"Intercepts with no thickness, marked '{why}'", remedy)
    hole_flags = [", ".join(own) for own in register.flags]
    return Intercepts(
        hole=[register.names[hole] for hole in where.hole],
        zone=zone.tolist(),
        points=campaign.middles(where),
        depth_from=where.top,
        depth_to=where.base,
        angle=np.degrees(np.arcsin(sine)),
        thickness=np.where(whole, thickness, np.nan),
        grade=np.where(usable & campaign.graded, assays.mean(where), np.nan),
        assayed=np.where(campaign.graded & (where.base > where.top), assayed, np.nan),
        status=status.tolist(),
        flags=[", ".join(own) for own in flags],
        holes=Drillholes(register.names, campaign.ends, hole_flags, campaign.holes.paths),
        surfaces=surfaces,
        notes=register.remarks.notes,
        warnings=register.remarks.warnings,
        min_thick=np.where(partial, thickness, np.nan),
        dh_metal=np.where(campaign.graded, assays.metal(where), np.nan),
        assays=assays,
        others={name: _mean_if_assayed(register, name, each, where, usable) for name, each in others.items()},
        density=np.where(usable, assays.densities.mean(where), np.nan) if assays.densities else None,
        doubts=register.doubts,
    )


def _mean_if_assayed(register: Register, name: str, assays: Assays, where: Stretches, usable: Bools) -> Floats:
    """An older campaign may not have assayed a by-product at all, which does not make it zero."""
    metres = assays.intervals.integral(where)
    partly = usable & (metres > TOUCHING) & (metres < where.lengths - TOUCHING)
    what = f"Samples that are only partly assayed for {name}"
    register.report(where.hole[partly], "", what, "The rest counts as zero.")
    return np.where(usable & ((metres > TOUCHING) | (where.lengths == 0)), assays.mean(where), np.nan)

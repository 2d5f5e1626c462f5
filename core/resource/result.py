"""What a resource estimate returns."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.spatial import cKDTree

from ..field.results.section import Section
from ..support.arrays import Floats, Ints
from .blocks import BlockModel
from .intercepts import ScreenedIntercepts
from .joint import Realisations, unbiasing
from .kriging import KrigedVein
from .settings import ResourceSettings

DISCLAIMER = "This is an estimate, and not a classified resource under any reporting code."
_INTERVAL = (0.05, 0.95)


@dataclass(frozen=True, eq=False)
class Vein:
    """One plane's blocks. `thickness` and `accumulation` are (blocks, realisations) means."""

    model: BlockModel
    intercepts: Ints  # positions in the input
    section: Section
    thickness: Floats
    accumulation: Floats
    weights: Floats  # of the realisations, in an estimate
    distance: Floats  # from each block to the nearest intercept
    nearest: Ints  # which of the `intercepts` that is
    influence: Floats  # the area that is nearest to each intercept
    kriged: KrigedVein = field(repr=False)

    @classmethod
    def of(cls, model: BlockModel, kriged: KrigedVein, drawn: Realisations, tolerance: float) -> Vein:
        thickness, accumulation, weights = model.mean(drawn.thickness), model.mean(drawn.accumulation), drawn.weights
        bands, nodes, relief = {}, model.grid.nodes(model.mask), model.plane.relief
        curvature = {} if relief is None else {"relief": relief.at(nodes), "relief_sd": relief.sd_at(nodes)}
        for name, values in {**_moments(drawn.thickness, drawn.accumulation, weights), **curvature}.items():
            bands[name] = np.full(model.grid.shape, np.nan)
            bands[name][model.mask] = values
        section = Section(
            model.plane, model.grid, {"estimate": bands.pop("grade"), "sd": bands.pop("grade_sd"), **bands}, tolerance
        )
        known, tree = kriged.accumulation.problem.observations.numbers, cKDTree(kriged.accumulation.problem.samples.uv)
        influence = np.bincount(tree.query(nodes)[1], model.cell_area, len(known))
        distance, nearest = tree.query(model.mean(nodes))
        return cls(model, known, section, thickness, accumulation, weights, distance, nearest, influence, kriged)

    def shuffled(self, rng: np.random.Generator) -> Vein:
        """With its realisations in another order."""
        order = rng.permutation(len(self.weights))
        return replace(
            self,
            thickness=self.thickness[:, order],
            accumulation=self.accumulation[:, order],
            weights=self.weights[order],
        )

    def above(self, cutoff: float, panel: int | None = None) -> Floats:
        """The (3, realisations) area, volume, and volume times grade of the blocks that reach a cutoff."""
        chosen = slice(None) if panel is None else self.model.panel == panel
        thickness, accumulation, area = self.thickness[chosen], self.accumulation[chosen], self.model.area[chosen]
        ore = (accumulation >= (1 - 1e-6) * cutoff * thickness) & ((thickness > 0) | (cutoff == 0))
        return np.array([area @ ore, area @ (ore * thickness), area @ (ore * accumulation)])


def _moments(thickness: Floats, accumulation: Floats, weights: Floats) -> dict[str, Floats]:
    """Grade is accumulation over thickness, so that a realisation counts for it by its tonnes."""
    metres, metal = thickness @ weights, accumulation @ weights
    grade = metal / np.maximum(metres, 1e-30)
    excess = (accumulation - grade[:, None] * thickness) ** 2 / np.maximum(thickness, 1e-30)
    return {
        "grade": grade,
        "grade_sd": np.sqrt(excess @ weights / np.maximum(metres, 1e-30)),
        "thickness": metres,
        "thick_sd": np.sqrt((thickness - metres[:, None]) ** 2 @ weights),
        "accum": metal,
        "accum_sd": np.sqrt((accumulation - metal[:, None]) ** 2 @ weights),
    }


@dataclass(frozen=True)
class Tonnage:
    """What lies in the blocks at or above a cutoff. Metal is tonnes times grade; with no tonnes, grades are NaN."""

    plane_id: int  # 0 in a total
    panel: str | None
    cutoff: float
    area: float
    tonnes: float
    grade: float
    metal: float
    tonnes_q05: float
    tonnes_q95: float
    grade_q05: float
    grade_q95: float
    metal_q05: float
    metal_q95: float


@dataclass(frozen=True, eq=False)
class Resource:
    """An estimate of tonnes and grade. It is not a classified resource under any reporting code.

    Attributes:
        veins: The blocks of each plane that was estimated.
        intercepts: (n,) arrays of the input, with each one's `status`.
        warnings: What should be read before the figures are trusted.
        notes: What was assumed or chosen.
    """

    veins: list[Vein]
    intercepts: ScreenedIntercepts
    settings: ResourceSettings
    warnings: list[str]
    notes: list[str]

    @property
    def sections(self) -> list[Section]:
        """On each, `estimate` and `sd` are the grade's; `thickness`, `accum` and their sds follow."""
        return [vein.section for vein in self.veins]

    @property
    def rows(self) -> list[Tonnage]:
        """One for each panel of each vein and each cutoff, and then the totals."""
        panels = [
            self._tonnage([vein], cutoff, i)
            for vein in self.veins
            for i in range(len(vein.model.panels))
            for cutoff in self.settings.cutoffs
        ]
        return panels + [self.total(cutoff) for cutoff in self.settings.cutoffs]

    def total(self, cutoff: float = 0.0) -> Tonnage:
        """All the veins together, at any cutoff."""
        return self._tonnage(self.veins, cutoff)

    def _tonnage(self, veins: Sequence[Vein], cutoff: float, panel: int | None = None) -> Tonnage:
        density = np.array([[1], [self.settings.density], [self.settings.density]])
        each = [density * vein.above(cutoff, panel) for vein in veins]
        estimates, summed = np.sum([drawn @ vein.weights for drawn, vein in zip(each, veins)], axis=0), np.sum(each, 0)
        if len(veins) > 1:  # each vein's skew averages out of a sum, whose interval would lie above its estimate
            centres = summed @ unbiasing(np.sum([vein.model.area @ vein.accumulation for vein in veins], axis=0))
            summed *= np.divide(estimates, centres, out=np.ones(3), where=centres > 0)[:, None]
        (area, tonnes, metal), (_, all_tonnes, all_metal) = estimates.tolist(), summed
        grades = np.clip(all_metal[all_tonnes > 0] / all_tonnes[all_tonnes > 0], cutoff, self.intercepts.top_cut)
        limits = [
            np.quantile(drawn, _INTERVAL) if len(drawn) else [np.nan] * 2 for drawn in (all_tonnes, grades, all_metal)
        ]
        model = veins[0].model
        place = (0, None) if panel is None else (model.plane.plane_id, model.panels[panel].name)
        return Tonnage(
            *place, float(cutoff), area, tonnes, metal / tonnes if tonnes else np.nan, metal, *np.ravel(limits).tolist()
        )

    def block_table(self, vein: Vein) -> dict[str, Floats]:
        """Each block's middle in the chart, its estimates and their sds, and its distance to data."""
        model, moments = vein.model, _moments(vein.thickness, vein.accumulation, vein.weights)
        u, v = model.mean(model.grid.nodes(model.mask)).T
        tonnes, metal = (self.settings.density * model.area * moments[name] for name in ("thickness", "accum"))
        return {
            "u": u,
            "v": v,
            "area": model.area,
            "tonnes": tonnes,
            "metal": metal,
            **moments,
            "distance": vein.distance,
        }

    def declustered(self, cap: float | None = None) -> float:
        """The metal if each intercept stood for the area nearest to it; with another `cap` than the top cut."""
        accumulation = self.intercepts.accumulation(cap)
        return self.settings.density * sum(float(vein.influence @ accumulation[vein.intercepts]) for vein in self.veins)

    def removed_by(self, cap: float) -> float:
        """The share of the metal that a top cut removes."""
        volumes = [vein.model.area.sum() * vein.kriged.mean_thickness for vein in self.veins]
        left, whole = np.dot([[vein.kriged.mean_grade(each) for vein in self.veins] for each in (cap, np.inf)], volumes)
        return float(1 - left / whole) if whole else 0.0

    @property
    def verdict(self) -> str:
        total = self.total(min(self.settings.cutoffs))
        where = f"At a cutoff of {total.cutoff:g}, the" if total.cutoff else "The"
        subject = f"{where} {'vein holds' if len(self.veins) == 1 else f'{len(self.veins)} veins hold'}"
        if not total.tonnes:
            return f"{subject} nothing."
        return (
            f"{subject} about {rounded(total.tonnes)} t at a grade of {rounded(total.grade)}; the metal (tonnes "
            f"times grade) is {rounded(total.metal)}, with nine chances in ten that it is between "
            f"{rounded(total.metal_q05)} and {rounded(total.metal_q95)}."
        )


def rounded(value: float) -> str:
    """Three figures, with thousands marked."""
    return "–" if np.isnan(value) else f"{float(f'{value:.3g}'):,.0f}" if value >= 100 else f"{value:.3g}"

"""Each algorithm's OUTPUT_REPORT, with all the warnings of its run. Reports import matplotlib, and so load late."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from ...core.field.results.reconstruction import Reconstruction
from ...core.geometry.result import PlaneFit
from ...core.progress import Progress
from ..job import Job
from .field_inputs import FieldInputs
from .plane_input import hole_names
from .site import Site

if TYPE_CHECKING:
    from ...core.flow.inversion.result import Inversion
    from ...core.flow.paths import FlowPath
    from ...core.flow.result import Flow
    from ...core.report.coordinates import Coordinates
    from ...core.report.page import Page
    from ...core.resource.result import Resource


def save_report(job: Job, page: Page) -> None:
    job.outputs.path("OUTPUT_REPORT").write_text(page.html(), encoding="utf-8")


def _coordinates(site: Site) -> Coordinates:
    """Those of the first layer, like the vector outputs'."""
    from ...core.report.coordinates import Coordinates

    return Coordinates(site.home)


def report_planes(job: Job, site: Site, fit: PlaneFit, layer_name: str) -> None:
    from ...core.report.planes import planes_report

    save_report(
        job, planes_report(replace(fit, warnings=job.warnings), layer_name, site.frame.convergence, _coordinates(site))
    )


def _of_samples(inputs: FieldInputs, progress: Progress) -> tuple[list[int], Progress, Coordinates, list[str]]:
    """The last arguments of every report that names its samples."""
    return inputs.samples.ids(), progress, _coordinates(inputs.site), hole_names(inputs.samples)


def report_field(job: Job, inputs: FieldInputs, result: Reconstruction, progress: Progress) -> None:
    from ...core.report.field import field_report

    warned = replace(result, warnings=job.warnings)
    save_report(job, field_report(warned, job.text("VALUE_FIELD"), *_of_samples(inputs, progress)))


def report_resource(job: Job, inputs: FieldInputs, resource: Resource, progress: Progress) -> None:
    from ...core.report.resource import resource_report

    warned = replace(resource, warnings=job.warnings)
    save_report(job, resource_report(warned, job.text("GRADE_FIELD"), *_of_samples(inputs, progress)))


def report_flow(job: Job, site: Site, flow: Flow, paths: Sequence[FlowPath], progress: Progress) -> None:
    from ...core.report.flow import flow_report

    save_report(job, flow_report(replace(flow, warnings=job.warnings), paths, progress, _coordinates(site)))


def report_inversion(job: Job, inputs: FieldInputs, result: Inversion, progress: Progress) -> None:
    from ...core.report.inversion import inversion_report

    save_report(job, inversion_report(replace(result, warnings=job.warnings), *_of_samples(inputs, progress)))

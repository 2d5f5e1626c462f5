"""Put an input's name on the remarks and errors of a step that does not know it."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from ...core.support.errors import InputError
from ...core.tables.table import Remarks
from ..gis.run import Run


@contextmanager
def reporting(job: Run, title: str) -> Iterator[Remarks]:
    remarks = Remarks()
    try:
        yield remarks
    except InputError as error:
        raise InputError(f"{title}: {error}") from None
    finally:
        job.say(*(f"{title}: {note}" for note in remarks.notes))
        job.warn(*(f"{title}: {warning}" for warning in remarks.warnings))

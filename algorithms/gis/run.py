"""One run of an algorithm: its parameter values, log and progress."""

from __future__ import annotations

import re
import threading
from typing import Any

from qgis.core import QgsProcessingAlgorithm, QgsProcessingContext, QgsProcessingFeedback

from ...core.support.progress import Progress
from .attributes import is_null


def is_set(value: Any) -> bool:
    return bool(value.strip()) if isinstance(value, str) else not is_null(value)


class Cancelled(Exception):
    """The user cancelled the run."""


class Run:
    def __init__(
        self,
        algorithm: QgsProcessingAlgorithm,
        parameters: dict,
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback,
    ) -> None:
        self.algorithm, self.parameters, self.context, self.feedback = algorithm, parameters, context, feedback
        self.progress = Progress(self._report)
        self.warnings: list[str] = []
        self._percent, self._shown, self._thread = 0, 0, threading.get_ident()

    def _report(self, fraction: float) -> None:
        if self.feedback.isCanceled():
            raise Cancelled
        self._percent = max(self._percent, int(100 * fraction))
        # Qt would queue a signal from a worker thread, and a script that runs no event loop would never get it.
        if threading.get_ident() == self._thread and self._percent > self._shown:
            self._shown = self._percent
            self.feedback.setProgress(self._shown)

    def say(self, *lines: str) -> None:
        for line in lines:
            self.feedback.pushInfo(line)

    def warn(self, *lines: str) -> None:
        self.warnings += lines
        for line in lines:
            self.feedback.pushWarning(line)

    def warn_once(self, line: str) -> None:
        if line not in self.warnings:
            self.warn(line)

    def given(self, name: str) -> bool:
        return is_set(self.parameters.get(name))

    def _read(self, reader: Any, name: str) -> Any:
        """A parameter's value, or None where it is empty and has no default."""
        definition = self.algorithm.parameterDefinition(name)
        if self.given(name):
            return reader(self.parameters, name, self.context)
        return definition.defaultValue() if is_set(definition.defaultValue()) else None

    def number(self, name: str) -> Any:
        return self._read(self.algorithm.parameterAsDouble, name)

    def integer(self, name: str) -> Any:
        return self._read(self.algorithm.parameterAsInt, name)

    def choice(self, name: str) -> Any:
        return self._read(self.algorithm.parameterAsEnum, name)

    def choices(self, name: str) -> Any:
        return self._read(self.algorithm.parameterAsEnums, name)

    def flag(self, name: str) -> bool:
        return bool(self._read(self.algorithm.parameterAsBoolean, name))

    def text(self, name: str) -> Any:
        return self._read(self.algorithm.parameterAsString, name)

    def texts(self, name: str) -> list[str]:
        """Those of a parameter for several fields, which a command may part by semicolons or commas."""
        value = self.parameters.get(name)
        if not self.given(name):
            return []
        listed = value if isinstance(value, (list, tuple)) else re.split("[;,]", self.text(name))
        return list(dict.fromkeys(str(each).strip() for each in listed if str(each).strip()))

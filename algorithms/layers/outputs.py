"""Outputs are written beside their destinations, and moved into place only when the whole run has succeeded."""

from __future__ import annotations

import os
import re
import shutil
import tempfile
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any, Callable

from qgis.core import (
    QgsFeatureSink,
    QgsProcessing,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingUtils,
    QgsProperty,
)

from ...core.errors import InputError
from ..looks import Look
from .files import replace_together

_PROVIDER_PREFIX = re.compile(r"[A-Za-z_]{3,}:")  # memory:, ogr:, postgres:; a drive has one letter


def is_set(value: Any) -> bool:
    return not (
        value is None or (isinstance(value, str) and not value.strip()) or (hasattr(value, "isNull") and value.isNull())
    )


class Outputs:
    def __init__(self, algorithm: QgsProcessingAlgorithm, parameters: dict, context: QgsProcessingContext) -> None:
        self._algorithm, self._parameters, self._context = algorithm, parameters, context
        self._destinations: dict[str, str] = {}
        self._folders: set[str] = set()
        self._staging: dict[str, Path] = {}
        self._written: dict[str, str] = {}
        self._last_steps: list[Callable[[], object]] = []
        self._looks: dict[str, Look] = {}

    def reserve(self) -> None:
        """Resolve each destination, and prove that it can be written before any work is done."""
        files = []
        for definition in self._algorithm.destinationParameterDefinitions():
            name, value = definition.name(), self._parameters.get(definition.name())
            if isinstance(value, QgsProcessingOutputLayerDefinition):
                value = value.sink
            if isinstance(value, QgsProperty):
                value = value.valueAsString(self._context.expressionContext())[0]
            if not is_set(value):
                continue
            if definition.type() == "sink":
                appends = getattr(self._parameters[name], "useRemapping", bool)()
                if appends or value == QgsProcessing.TEMPORARY_OUTPUT or _PROVIDER_PREFIX.match(str(value)):
                    self._destinations[name] = str(value)
                    continue
                path = Path(str(value) if Path(str(value)).suffix else f"{value}.{definition.defaultFileExtension()}")
            else:
                resolve = (
                    self._algorithm.parameterAsOutputLayer
                    if definition.type() == "rasterDestination"
                    else self._algorithm.parameterAsFileOutput
                )
                path = Path(resolve(self._parameters, name, self._context))
            if str(path) in self._destinations.values():
                raise InputError(f"Two outputs are set to {path}. Give {name} a file of its own.")
            self._destinations[name] = str(path)
            files.append(name)
            if definition.type() == "folderDestination":
                self._folders.add(name)
        for name in files:
            self._staging[name] = self._stage(name)

    def _stage(self, name: str) -> Path:
        path = self.destination(name).absolute()
        home = path if name in self._folders else path.parent
        if any(self.destination(folder).absolute().is_relative_to(home) for folder in self._folders):
            home = next(parent for parent in (home, *home.parents) if parent.exists())  # the run will create it
        try:
            if name not in self._folders and path.exists() and (path.is_dir() or not os.access(path, os.W_OK)):
                raise PermissionError("it is a folder, or read-only")
            return Path(tempfile.mkdtemp(prefix=".fracinv-", dir=home))
        except OSError as error:
            raise InputError(
                f"{name} cannot be written to {path} ({error.strerror or error}). Choose a folder that exists and "
                "that you can write to."
            ) from None

    def wanted(self, name: str) -> bool:
        return name in self._destinations

    def destination(self, name: str) -> Path:
        return Path(self._destinations[name])

    def with_suffix(self, name: str, suffix: str) -> None:
        self._destinations[name] = str(self.destination(name).with_suffix(suffix))

    def path(self, name: str, look: Look | None = None) -> Path:
        """Where to write a file, or a folder's files, for now."""
        self._written[name] = self._destinations[name]
        if look:
            self._looks[name] = look
        return self._staging[name] if name in self._folders else self._staging[name] / self.destination(name).name

    def features(
        self, name: str, fields: Any, wkb_type: Any, crs: Any, features: Iterable[Any], look: Look | None = None
    ) -> None:
        """Write a vector output."""

        def write(parameters: dict) -> str:
            try:
                sink, identifier = self._algorithm.parameterAsSink(
                    parameters, name, self._context, fields, wkb_type, crs
                )
            except QgsProcessingException as error:
                raise InputError(f"{name} could not be created: {error}") from None
            for feature in features:
                if not sink.addFeature(feature, QgsFeatureSink.Flag.FastInsert):
                    raise InputError(f"A feature could not be written to {name}: {sink.lastError()}. Try a GeoPackage.")
            getattr(sink, "finalize", sink.flushBuffer)()
            return identifier

        def write_in_place() -> None:
            self._written[name] = write(self._parameters)

        if look:
            self._looks[name] = look
        if name in self._staging:
            staged = QgsProcessingOutputLayerDefinition(str(self.path(name)))
            staged.createOptions = {**getattr(self._parameters[name], "createOptions", {}), "fileEncoding": "UTF-8"}
            write({name: staged})
            self._last_steps.append(lambda: self._load_as_asked(name))
        elif self._destinations[name].startswith(("memory:", QgsProcessing.TEMPORARY_OUTPUT)):
            write_in_place()
        else:  # a database cannot be staged, so it is written when nothing else can fail
            self._last_steps.append(write_in_place)

    def _load_as_asked(self, name: str) -> None:
        project = getattr(self._parameters[name], "destinationProject", None)
        if project:
            label = self._parameters[name].destinationName or self._algorithm.parameterDefinition(name).description()
            details = QgsProcessingContext.LayerDetails(label, project, name, QgsProcessingUtils.LayerHint.Vector)
            self._context.addLayerToLoadOnCompletion(self._destinations[name], details)

    def load(self, source: Callable[[], str], hint: Any, look: Look) -> None:
        """Load what Processing does not know to be a layer. `source` gives its path or id, once it is in place."""

        def register() -> None:
            identifier = source()
            details = QgsProcessingContext.LayerDetails(look.name, self._context.project(), "", hint)
            self._context.addLayerToLoadOnCompletion(identifier, details)
            self._dress(identifier, look)

        if self._context.project():
            self._last_steps.append(register)

    def afterwards(self, step: Callable[[], object]) -> None:
        """Do something once the files are in place."""
        self._last_steps.append(step)

    def _dress(self, identifier: str, look: Look) -> None:
        dress = getattr(self._algorithm.provider(), "dress", None)
        if dress and self._context.willLoadLayerOnCompletion(identifier):
            dress(self._context.layerToLoadOnCompletionDetails(identifier), look)

    def commit(self) -> dict[str, str]:
        moves = {}
        for name, staging in self._staging.items():
            home = self.destination(name) if name in self._folders else self.destination(name).parent
            moves.update({file: home / file.relative_to(staging) for file in staging.rglob("*") if file.is_file()})
        replace_together(moves)
        for step in self._last_steps:
            step()
        for name, look in self._looks.items():
            chosen = getattr(self._parameters[name], "destinationName", "")  # a model names its own outputs
            self._dress(self._written[name], replace(look, name=chosen or look.name))
        return self._written

    def discard(self) -> None:
        for staging in self._staging.values():
            shutil.rmtree(staging, ignore_errors=True)

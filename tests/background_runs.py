"""Run as a script: several tasks on QGIS's worker threads, in a process that has imported no library yet."""

import os
import sys

from fracinv import classFactory
from qgis.core import (
    QgsApplication,
    QgsProcessingAlgRunnerTask,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QEventLoop


def in_background(algorithm, **parameters):
    context, log, loop = QgsProcessingContext(), QgsProcessingFeedback(), QEventLoop()
    task = QgsProcessingAlgRunnerTask(plugin.provider.algorithm(algorithm), parameters, context, log)
    task.executed.connect(lambda ok, _: (print("ok" if ok else log.textLog(), flush=True), loop.quit()))
    QgsApplication.taskManager().addTask(task)
    loop.exec()


if __name__ == "__main__":
    application, plugin = QgsApplication([], False), classFactory(None)
    application.initQgis()
    plugin.initProcessing()
    os.chdir(sys.argv[1])
    in_background("createexample", OUTPUT_TRACES="traces.gpkg", OUTPUT_SAMPLES="samples.gpkg")
    traces = QgsVectorLayer("traces.gpkg")
    traces.setCrs(traces.crs().fromEpsgId(3857))  # so that every run reprojects
    for run in range(10):
        in_background("fitplanes", INPUT=traces, OUTPUT="memory:", OUTPUT_REPORT="planes.html" * (run < 2))
    for _ in range(2):
        in_background("reconstructfield", INPUT="samples.gpkg", VALUE_FIELD="value", GRID_SIZE=16, OUTPUT_SECTIONS="s")
    os._exit(0)

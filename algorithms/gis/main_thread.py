"""Calling a function on QGIS's main thread, to which the project's layers belong."""

from __future__ import annotations

from concurrent.futures import Future, wait
from typing import Callable, TypeVar

from qgis.core import QgsApplication
from qgis.PyQt.QtCore import QObject, QThread, pyqtSignal, pyqtSlot

T = TypeVar("T")
_PATIENCE = 10  # seconds: a desktop answers at once, and a script that runs no event loop never does


class _Relay(QObject):
    asked = pyqtSignal(object, object)

    def __init__(self) -> None:
        super().__init__()
        self.moveToThread(QgsApplication.instance().thread())
        self.asked.connect(self._answer)

    @pyqtSlot(object, object)
    def _answer(self, function: Callable[[], object], future: Future) -> None:
        if future.set_running_or_notify_cancel():
            try:
                future.set_result(function())
            except BaseException as error:  # it is raised in the thread that asked
                future.set_exception(error)


_relays: list[_Relay] = []  # one, made when there is an application


def on_main_thread(function: Callable[[], T], otherwise: Callable[[], T]) -> T:
    """The result of `function`; or, if the main thread does not answer, that of `otherwise` on this one."""
    if QThread.currentThread() == QgsApplication.instance().thread():
        return function()
    if not _relays:
        _relays.append(_Relay())
    future: Future[T] = Future()
    _relays[0].asked.emit(function, future)
    wait([future], _PATIENCE)
    return otherwise() if future.cancel() else future.result()

"""Scratch folders and locks that tell a run in progress from one that was killed.

Qt's lock file holds its owner's process id, so the lock of a process that has died counts as free.
"""

from __future__ import annotations

import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Callable

from qgis.PyQt.QtCore import QLockFile

from . import disk

LOCK = ".fracinv.lock"
_SCRATCH = re.compile(r"\.fracinv-[0-9a-f]{8}")
_WAIT = 100  # milliseconds between two looks at the Cancel button


def _lock(folder: Path) -> QLockFile:
    lock = QLockFile(str(folder / LOCK))
    lock.setStaleLockTime(0)  # a run may take any time
    return lock


class Scratch:
    """A new folder with its parent's permissions. Making one clears away those that killed runs left beside it.

    On Windows `tempfile.mkdtemp` retries a denied folder some two billion times. From Python 3.12.4 it also makes
    the folder private, and files moved out of it stay so.
    """

    def __init__(self, parent: Path) -> None:
        with suppress(OSError):
            _clear_abandoned(parent)
        self.path = parent / disk.scratch_name()
        self.path.mkdir()
        self._lock = _lock(self.path)
        self._lock.tryLock(0)  # if this fails, so will the writing, which gives the better message

    def files(self) -> list[Path]:
        return [file for file in self.path.rglob("*") if file.is_file() and file.name != LOCK]

    def remove(self) -> None:
        self._lock.unlock()
        shutil.rmtree(self.path, ignore_errors=True)


def _clear_abandoned(parent: Path) -> None:
    for folder in parent.glob(".fracinv-*"):
        # An empty one may be another run's, which is just about to lock it.
        if _SCRATCH.fullmatch(folder.name) and folder.is_dir() and any(folder.iterdir()):
            lock = _lock(folder)
            if lock.tryLock(0):
                lock.unlock()
                shutil.rmtree(folder, ignore_errors=True)


@contextmanager
def sole_use(folder: Path, progress: Callable[[], object]) -> Iterator[None]:
    """Wait until no other run is changing this folder, and keep others out. A folder that stays empty is not kept."""
    made = [each for each in (folder, *folder.parents) if not each.exists()]
    folder.mkdir(parents=True, exist_ok=True)
    lock = _lock(folder)
    try:
        while not lock.tryLock(_WAIT):
            if lock.error() != QLockFile.LockError.LockFailedError:
                raise OSError(f"{folder} cannot be written to")
            progress()
        yield
    finally:
        lock.unlock()
        for each in made:
            with suppress(OSError):
                each.rmdir()

"""The last release's library, taken from the repository's history, to be scored beside today's."""

import importlib
import subprocess
import sys
import tarfile
from functools import cache
from io import BytesIO
from pathlib import Path
from tempfile import TemporaryDirectory

VERSION, COMMIT = "0.3.0", "d826d70"
_FOLDER = TemporaryDirectory()


@cache
def core():
    """Its `fracinv.core`, under another name."""
    command = ["git", "archive", "--prefix=fracinv_released/", COMMIT, "core"]
    archive = subprocess.run(command, cwd=Path(__file__).parents[1], capture_output=True, check=True).stdout
    with tarfile.open(fileobj=BytesIO(archive)) as files:
        files.extractall(_FOLDER.name)
    sys.path.append(_FOLDER.name)
    return importlib.import_module("fracinv_released.core")

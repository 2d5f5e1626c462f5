"""Check that imports go fracinv_plugin -> algorithms -> core, and that each layer keeps to its libraries."""

import ast
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
ALLOWED = {
    "core": {"core", "numpy", "scipy", "shapely", "pyproj", "matplotlib", "mpl_toolkits"},
    "algorithms": {"algorithms", "core", "qgis", "processing", "osgeo", "numpy"},
    "fracinv_plugin": {"fracinv_plugin", "algorithms", "qgis"},
}


def imported(path: Path) -> set[str]:
    """The top-level packages, and the layers of this one, that a file imports."""
    package, names = path.relative_to(ROOT).parent.parts, set()
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            names |= {alias.name.split(".")[0] for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            start = package[: len(package) - node.level + 1] if node.level else ()
            names.add((*start, *(node.module or node.names[0].name).split("."))[0])
    return names - (sys.stdlib_module_names - {"multiprocessing"})


if __name__ == "__main__":
    faults = [
        f"{path.relative_to(ROOT)} must not import {name}"
        for layer, allowed in ALLOWED.items()
        for path in sorted((ROOT / layer).rglob("*.py"))
        for name in sorted(imported(path) - allowed)
    ]
    sys.exit("\n".join(faults) or None)

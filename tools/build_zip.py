"""Build dist/fracinv-<version>.zip for "Install from ZIP", and print its path."""

import ast
import configparser
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Iterator
from itertools import accumulate
from pathlib import Path

from build_manual import manual_files

ROOT = Path(__file__).resolve().parents[1]
SHIPPED = ("__init__.py", "metadata.txt", "LICENSE", "algorithms", "core", "fracinv_plugin", "icons", "models")
BUNDLED = ("curvelets/__init__.py", "curvelets/_version.py", "curvelets/numpy/", "typing_extensions.py")
# Only what core/flow/mesh/connectivity.py uses: the rest of networkx has exec and pickle, which the plugin site bans.
NETWORKX = (
    "networkx/exception.py",
    "networkx/convert.py",
    "networkx/classes/coreviews.py",
    "networkx/classes/reportviews.py",
    "networkx/classes/graph.py",
    "networkx/algorithms/components/connected.py",
    "networkx/algorithms/components/biconnected.py",
)
NETWORKX_PACKAGES = {
    "networkx": ("exception", "classes.graph", "algorithms.components.connected", "algorithms.components.biconnected"),
    "networkx/classes": (),
    "networkx/algorithms": (),
    "networkx/algorithms/components": (),
}
NETWORKX_DECORATORS = ("nx._dispatch", "not_implemented_for")  # for other backends and directed graphs
NOTICE = (
    "# Changed for fracinv: bundled packages are imported from beside each other, assertions raise,\n"
    "# numpy.ndarray stands for numpy.typing.NDArray, and networkx's decorators are left out.\n"
)


def changes(node: ast.AST, source: str, depth: int) -> Iterator[tuple[ast.AST, str]]:
    """The nodes to replace, in a module `depth` levels below _vendor, and their new text."""
    if isinstance(node, ast.ImportFrom) and node.module in ("networkx.utils.decorators", "utils"):
        yield node, ""  # networkx's, for the decorators and for `is_connected`, which therefore is not usable
    elif isinstance(node, ast.ImportFrom) and (node.module or "").startswith(("typing_extensions", "networkx")):
        yield node, ast.unparse(ast.ImportFrom(node.module, node.names, depth))
    elif isinstance(node, ast.Import) and node.names[0].name == "networkx":
        yield node, ast.unparse(ast.ImportFrom(None, node.names, depth))
    elif isinstance(node, (ast.Call, ast.Attribute)) and ast.unparse(node).startswith(NETWORKX_DECORATORS):
        node.col_offset -= len("@")
        yield node, ""
    elif isinstance(node, ast.Subscript) and ast.unparse(node.value) == "npt.NDArray":  # new in numpy 1.21
        yield node, "np.ndarray"
    elif isinstance(node, ast.Assert):  # the plugin site bans it
        yield node, f"if not ({ast.get_source_segment(source, node.test)}): raise AssertionError"
    else:
        for child in ast.iter_child_nodes(node):
            yield from changes(child, source, depth)


def adapted(source: bytes, depth: int) -> bytes:
    """Edited in place, since a whole tree unparsed by Python 3.13 has f-strings that 3.9 cannot read."""
    starts = [0, *accumulate(map(len, source.splitlines(keepends=True)))]
    edits = [
        (starts[node.lineno - 1] + node.col_offset, starts[node.end_lineno - 1] + node.end_col_offset, text)
        for node, text in changes(ast.parse(source), source.decode(), depth)
    ]
    for start, end, text in sorted(edits, reverse=True):
        source = source[:start] + text.encode() + source[end:]
    return NOTICE.encode() + source


def bundled_files() -> dict[str, bytes]:
    files = {"_vendor/__init__.py": b'"""Third-party packages, imported only as fracinv._vendor.*"""\n'}
    for package, modules in NETWORKX_PACKAGES.items():
        files[f"_vendor/{package}/__init__.py"] = "".join(f"from .{name} import *\n" for name in modules).encode()
    with tempfile.TemporaryDirectory() as folder:
        options = ["--quiet", "--no-deps", "--require-hashes", "--only-binary=:all:", "-r", ROOT / "tools/bundled.txt"]
        subprocess.run([sys.executable, "-m", "pip", "download", "-d", folder, *options], check=True, stdout=sys.stderr)
        for wheel in Path(folder).glob("*.whl"):
            with zipfile.ZipFile(wheel) as archive:
                for name in archive.namelist():
                    if name.startswith(BUNDLED + NETWORKX) and name.endswith(".py"):
                        files[f"_vendor/{name}"] = adapted(archive.read(name), name.count("/") + 1)
                    elif Path(name).name in ("LICENSE", "LICENSE.txt", "AUTHORS.md"):
                        files[f"_vendor/licences/{wheel.name.split('-')[0]}-{Path(name).name}"] = archive.read(name)
    return files


def own_files() -> dict[str, bytes]:
    files = {f"manual/{name}": content for name, content in manual_files(ROOT).items()}
    for entry in SHIPPED:
        for path in [ROOT / entry, *(ROOT / entry).rglob("*")]:
            if path.is_file() and "__pycache__" not in path.parts:
                files[path.relative_to(ROOT).as_posix()] = path.read_bytes()
    return files


def write_zip(target: Path, files: dict[str, bytes]) -> None:
    with zipfile.ZipFile(target, "w") as archive:
        for name, content in sorted(files.items()):
            entry = zipfile.ZipInfo(f"fracinv/{name}")  # undated, so the same source gives the same ZIP
            entry.external_attr = 0o100644 << 16
            archive.writestr(entry, content, zipfile.ZIP_DEFLATED)


def main() -> None:
    metadata = configparser.ConfigParser()
    metadata.read(ROOT / "metadata.txt", encoding="utf-8")
    target = ROOT / "dist" / f"fracinv-{metadata['general']['version']}.zip"
    target.parent.mkdir(exist_ok=True)
    write_zip(target, {**bundled_files(), **own_files()})
    print(target)


if __name__ == "__main__":
    main()

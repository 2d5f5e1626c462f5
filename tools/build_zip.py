"""Build dist/fracinv-<version>.zip for "Install from ZIP", and print its path."""

import ast
import configparser
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
SHIPPED = (
    "__init__.py",
    "metadata.txt",
    "LICENSE",
    "README.md",
    "algorithms",
    "core",
    "fracinv_plugin",
    "icons",
    "models",
    "docs",
)
BUNDLED = ("curvelets/__init__.py", "curvelets/_version.py", "curvelets/numpy/", "typing_extensions.py")
NOTICE = (
    "# Changed for fracinv: typing_extensions is imported from beside this package, assertions raise, and\n"
    "# numpy.ndarray stands for numpy.typing.NDArray.\n"
)


class Private(ast.NodeTransformer):
    """Make a bundled module use its bundled dependency, load on numpy 1.20, and hold no `assert`, which is banned."""

    def __init__(self, depth: int) -> None:
        self.depth = depth

    def visit_ImportFrom(self, node: ast.ImportFrom) -> ast.AST:
        if node.module == "typing_extensions":
            node.level = self.depth
        return node

    def visit_Subscript(self, node: ast.Subscript) -> ast.AST:
        if ast.unparse(node.value) == "npt.NDArray":  # new in numpy 1.21
            return ast.parse("np.ndarray", mode="eval").body
        return self.generic_visit(node)

    def visit_Assert(self, node: ast.Assert) -> ast.AST:
        return ast.parse(f"if not ({ast.unparse(node.test)}): raise AssertionError").body[0]


def bundled_files() -> dict[str, bytes]:
    files = {"_vendor/__init__.py": b'"""Third-party packages, imported only as fracinv._vendor.*"""\n'}
    with tempfile.TemporaryDirectory() as folder:
        options = ["--quiet", "--no-deps", "--require-hashes", "--only-binary=:all:", "-r", ROOT / "tools/bundled.txt"]
        subprocess.run([sys.executable, "-m", "pip", "download", "-d", folder, *options], check=True, stdout=sys.stderr)
        for wheel in Path(folder).glob("*.whl"):
            with zipfile.ZipFile(wheel) as archive:
                for name in archive.namelist():
                    if name.startswith(BUNDLED) and name.endswith(".py"):
                        tree = Private(name.count("/") + 1).visit(ast.parse(archive.read(name)))
                        files[f"_vendor/{name}"] = (NOTICE + ast.unparse(tree) + "\n").encode()
                    elif Path(name).name in ("LICENSE", "AUTHORS.md"):
                        files[f"_vendor/licences/{wheel.name.split('-')[0]}-{Path(name).name}"] = archive.read(name)
    return files


def main() -> None:
    metadata = configparser.ConfigParser()
    metadata.read(ROOT / "metadata.txt", encoding="utf-8")
    files = bundled_files()
    for entry in SHIPPED:
        for path in [ROOT / entry, *(ROOT / entry).rglob("*")]:
            if path.is_file() and "__pycache__" not in path.parts:
                files[path.relative_to(ROOT).as_posix()] = path.read_bytes()
    target = ROOT / "dist" / f"fracinv-{metadata['general']['version']}.zip"
    target.parent.mkdir(exist_ok=True)
    with zipfile.ZipFile(target, "w") as archive:
        for name, content in sorted(files.items()):
            entry = zipfile.ZipInfo(f"fracinv/{name}")  # undated, so the same source gives the same ZIP
            entry.external_attr = 0o100644 << 16
            archive.writestr(entry, content, zipfile.ZIP_DEFLATED)
    print(target)


if __name__ == "__main__":
    main()

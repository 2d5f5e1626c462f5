"""Where the manual is. tools/build_manual.py writes it into the ZIP; a checkout has only its Markdown."""

from __future__ import annotations

from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]


def contents_url() -> str:
    return _url("index.html", "README.md")


def algorithm_url(key: str) -> str:
    """A page that forwards to the algorithm's section, since Windows and macOS drop the #fragment of a file URL."""
    return _url(f"help/{key}.html", "docs/algorithms.md")


def _url(page: str, source: str) -> str:
    built = ROOT / "manual" / page
    return (built if built.is_file() else ROOT / source).as_uri()

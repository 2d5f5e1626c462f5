"""Write docs/algorithms.md from the algorithms' own definitions. With --check, fail if it is stale."""

import sys
from collections import Counter
from collections.abc import Iterable
from pathlib import Path

from fracinv.algorithms.framework.parameters import is_advanced
from fracinv.fracinv_plugin.provider import ALGORITHMS
from qgis.core import QgsApplication

PAGE = Path(__file__).resolve().parents[1] / "docs/algorithms.md"
INTRODUCTION = """# Algorithms

Generated from the code by `./dev docs`. Each algorithm runs with only its **bold** parameters. Its first table is what
the dialog shows, and the second is folded under *Advanced Parameters*. [Conventions](conventions.md) describes the
output fields and files."""


def row(parameter) -> str:
    text = parameter.help()
    if parameter.type() == "enum":
        text += " " + "; ".join(f"{i} {option}" for i, option in enumerate(parameter.options())) + "."
    default = parameter.defaultValue()
    has_default = isinstance(default, (int, float, str, list))
    if has_default:
        text += f" Default: {'all' if isinstance(default, list) else str(default).lower()}."
    needed = not parameter.flags() & type(parameter).Flag.FlagOptional and not has_default
    name = f"**`{parameter.name()}`**" if needed else f"`{parameter.name()}`"
    return f"| {name} | {parameter.description()} | {text} |"


def table(heading: str, rows: Iterable[str]) -> str:
    body = "\n".join(rows)
    return body and f"| {heading} | Label | Meaning |\n|---|---|---|\n{body}"


def names(definitions: Iterable) -> str:
    return ", ".join(f"`{each.name()}`" for each in definitions)


def advanced_rows(algorithm) -> list[str]:
    return [row(each) for each in algorithm.parameterDefinitions() if is_advanced(each)]


def section(algorithm, parent, shared: list[str]) -> list[str]:
    """An algorithm's paragraphs and tables, less what the algorithm that it extends has said."""
    blocks = [f"## {algorithm.displayName()}", f"`fracinv:{algorithm.name()}`", *algorithm.paragraphs()]
    own = algorithm.parameterDefinitions()
    results = [each for each in algorithm.outputDefinitions() if not algorithm.parameterDefinition(each.name())]
    if parent:
        link = f"[{parent.displayName()}](#{parent.displayName().lower().replace(' ', '-')})"
        blocks.append(f"It has every parameter and result of {link}, and these:")
        own = [each for each in own if not parent.parameterDefinition(each.name())]
        results = [each for each in results if not parent.outputDefinition(each.name())]
    folded = list(filter(is_advanced, own))
    blocks.append(table("Parameter", (row(each) for each in own if not is_advanced(each))))
    blocks.append(table("Advanced", (row(each) for each in folded if row(each) not in shared)))
    if common := names(each for each in folded if row(each) in shared):
        blocks.append(f"Advanced, and [shared](#shared-parameters): {common}.")
    if results:
        blocks.append("Results: " + "; ".join(f"`{each.name()}` ({each.description()})" for each in results) + ".")
    return blocks


def reference() -> str:
    algorithms = {kind: kind().create() for kind in ALGORITHMS}
    uses = Counter(
        line for kind, each in algorithms.items() if kind.__base__ not in algorithms for line in advanced_rows(each)
    )
    shared = [line for line, count in uses.items() if count > 2]
    blocks = [INTRODUCTION]
    for kind, algorithm in algorithms.items():
        blocks += section(algorithm, algorithms.get(kind.__base__), shared)
    blocks += ["## Shared parameters", table("Advanced", shared)]
    return "\n\n".join(filter(None, blocks)) + "\n"


if __name__ == "__main__":
    application = QgsApplication([], False)
    if "--check" not in sys.argv:
        PAGE.write_text(reference(), encoding="utf-8")
    elif PAGE.read_text(encoding="utf-8") != reference():
        sys.exit("docs/algorithms.md is stale. Run ./dev docs.")

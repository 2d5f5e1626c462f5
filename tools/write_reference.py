"""Write docs/algorithms.md from the algorithms' own definitions. With --check, fail if it is stale."""

import sys
from pathlib import Path

from fracinv.fracinv_plugin.provider import ALGORITHMS
from qgis.core import QgsApplication

PAGE = Path(__file__).resolve().parents[1] / "docs/algorithms.md"


def describe(parameter) -> str:
    text = parameter.help()
    if parameter.type() == "enum":
        text += " " + "; ".join(f"{i} {option}" for i, option in enumerate(parameter.options())) + "."
    default = parameter.defaultValue()
    if isinstance(default, (int, list)):
        text += f" Default: {'all' if isinstance(default, list) else str(default).lower()}."
    needed = not parameter.flags() & type(parameter).Flag.FlagOptional and not isinstance(default, (int, list))
    name = f"**`{parameter.name()}`**" if needed else f"`{parameter.name()}`"
    return f"| {name} | {parameter.description()} | {text} |"


def reference() -> str:
    lines = [
        "# Algorithms",
        "",
        "Generated from the code by `./dev docs`. Each algorithm runs with only its **bold** parameters.",
        "[Conventions](conventions.md) describes the output fields and files.",
    ]
    for kind in ALGORITHMS:
        algorithm = kind().create()
        lines += ["", f"## {algorithm.displayName()}", "", f"`fracinv:{algorithm.name()}`"]
        for paragraph in algorithm.paragraphs():
            lines += ["", paragraph]
        lines += ["", "| Name | Label | Meaning |", "|---|---|---|", *map(describe, algorithm.parameterDefinitions())]
        others = [
            output for output in algorithm.outputDefinitions() if not algorithm.parameterDefinition(output.name())
        ]
        lines += [f"| `{output.name()}` | {output.description()} | A result. |" for output in others]
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    application = QgsApplication([], False)
    if "--check" not in sys.argv:
        PAGE.write_text(reference(), encoding="utf-8")
    elif PAGE.read_text(encoding="utf-8") != reference():
        sys.exit("docs/algorithms.md is stale. Run ./dev docs.")

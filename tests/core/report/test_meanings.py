"""No figure reaches a report without a plain word on what it means."""

import ast
import re
from pathlib import Path

import numpy as np
from fracinv import core
from fracinv.core.field.inference.validation import Scores
from fracinv.core.field.model.means import Trend
from fracinv.core.field.results.verdict import explain_scores
from fracinv.core.report.pages.meanings import PARAMETERS, SCORES, meaning_of


def names_in(function):
    """The keys of the dictionaries that a function builds, and any text that it calls a `name`."""
    for node in ast.walk(function):
        if isinstance(node, ast.Dict):
            yield from node.keys
        elif isinstance(node, ast.DictComp):
            yield node.key
        elif isinstance(node, ast.Subscript) and isinstance(node.ctx, ast.Store):
            yield node.slice
        elif isinstance(node, ast.Assign) and ast.unparse(node.targets[0]) == "name":
            yield from ast.walk(node.value)


def described():
    folder, names = Path(core.__file__).parent, set()
    for path in [*(folder / "field").rglob("*.py"), *(folder / "flow").rglob("*.py")]:
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.FunctionDef) and (node.name == "describe" or path.name == "penalised.py"):
                starts = (key.values[0] if isinstance(key, ast.JoinedStr) else key for key in names_in(node))
                names |= {key.value for key in starts if isinstance(key, ast.Constant) and isinstance(key.value, str)}
    return (names - {"trend per 100 m "}) | set(Trend(np.zeros(3), np.eye(3)).describe(np.ones(4), 1.0))


def test_every_parameter_has_a_meaning_and_every_meaning_a_parameter():
    assert described() == set(PARAMETERS)


def test_a_parameter_keeps_its_meaning_on_one_plane_or_term():
    assert meaning_of("pitch (degrees), plane 12, term 2") == PARAMETERS["pitch (degrees)"]
    assert meaning_of("someone's own") == ""


def test_the_verdicts_figures_have_meanings():
    values = np.arange(20.0)
    scores = Scores.of(values + 0.5, np.ones(20), values, np.ones(20, int), np.arange(20))
    figures = re.findall(r"R²|[A-Z]{2,}|\d+ % \w+", explain_scores(scores, [("1", 20, scores)], ""))
    assert len(figures) >= 3 and set(figures) <= set(SCORES)

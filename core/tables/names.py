"""Column names as words, so that `mid_x`, `MidX` and `Mid X` are one name."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Collection, Sequence

_PLACEHOLDER = re.compile(r"field_?\d+|unnamed: \d+", re.IGNORECASE)  # from QGIS, GDAL and pandas
_ID_WORDS = frozenset({"id", "fid", "oid", "gid", "objectid", "rowid", "no", "nr", "number", "index"})


def plain(name: str) -> str:
    """What two spellings of a name share if they differ only in case, spacing or how accents are stored."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def vocabulary(text: str) -> frozenset[str]:
    return frozenset(text.split())


def words(name: str, known: Collection[str] = ()) -> list[str]:
    """A name's words, in lower case and without accents. Two `known` words run together (XCOLLAR) are parted."""
    letters = "".join(each for each in unicodedata.normalize("NFKD", name) if not unicodedata.combining(each))
    found = []
    for run in re.findall(r"[^\W\d_]+|\d+", letters.replace("°", " deg ")):
        whole = run.casefold() in known  # mRL and ftUS are not camel case
        for word in [run] if whole else re.split(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", run):
            found += _parted(word.casefold(), known)
    return found


def _parted(word: str, known: Collection[str]) -> list[str]:
    pairs = ([word[:cut], word[cut:]] for cut in range(1, len(word)))
    # Two letters are more often an element or an abbreviation than two words.
    if word in known or len(word) < 3:
        return [word]
    return next((pair for pair in pairs if pair[0] in known and pair[1] in known), [word])


def is_placeholder(name: str) -> bool:
    """Whether a program made the name up for a column that had none."""
    return bool(_PLACEHOLDER.fullmatch(name))


def is_identifier(name: str) -> bool:
    return bool(_ID_WORDS.intersection(words(name)[-1:]))


def distinct(names: Sequence[str]) -> list[str]:
    """Names that a layer can hold: an empty one becomes field_3, and a second Au becomes Au_2."""
    taken, found = set(), []
    for position, name in enumerate(names, 1):
        stem = unique = " ".join(name.split()) or f"field_{position}"
        copy = 1
        while plain(unique) in taken:
            copy += 1
            unique = f"{stem}_{copy}"
        taken.add(plain(unique))
        found.append(unique)
    return found

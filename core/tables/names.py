"""Column names as words and a unit, so that `mid_x`, `MidX` and `Mid X (m)` are one name."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Collection, Sequence

FOOT, US_FOOT = 0.3048, 1200 / 3937
_LENGTHS = {
    word: metres
    for metres, spellings in (
        (1.0, "m metre metres meter meters metro metros masl mamsl mrl mahd maod msnm mbgl"),
        (FOOT, "ft feet foot fasl ftasl ftamsl ftmsl"),
        (US_FOOT, "usft ftus"),
        (3 * FOOT, "yd yard yards"),
        (FOOT / 12, "inch inches"),
        (1000.0, "km kilometre kilometres kilometer kilometers"),
        (0.01, "cm centimetre centimetres centimeter centimeters"),
        (1e-6, "um μm micron microns"),
        (0.001, "mm millimetre millimetres millimeter millimeters"),
    )
    for word in spellings.split()
}
LENGTH_WORDS = frozenset(_LENGTHS)
DEGREE_WORDS = frozenset({"deg", "degree", "degrees", "dd", "ddeg", "decdeg"})
_OTHER_UNIT = re.compile(r"[(\[]?(?:%|wt ?%|pp[mbt]|[a-zµμ]{1,3}[23²³]?/[a-z]{1,3}[23²³]?)[)\]]?", re.IGNORECASE)
_PLACEHOLDER = re.compile(r"field_?\d+|unnamed: \d+", re.IGNORECASE)  # from QGIS, GDAL and pandas
_ID_WORDS = frozenset({"id", "fid", "oid", "gid", "objectid", "rowid", "no", "nr", "number", "index"})


def plain(name: str) -> str:
    """What two spellings of a name share if they differ only in case, spacing or how accents are stored."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def words(name: str, known: Collection[str] = ()) -> list[str]:
    """A name's words, in lower case and without accents. Two `known` words run together (XCOLLAR) are parted."""
    letters = "".join(each for each in unicodedata.normalize("NFKD", name) if not unicodedata.combining(each))
    found = []
    for run in re.findall(r"[^\W\d_]+|\d+", letters.replace("°", " deg ")):
        whole = run.casefold() in known or run.casefold() in _LENGTHS  # mRL and ftUS are not camel case
        for word in [run] if whole else re.split(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", run):
            found += _parted(word.casefold(), known)
    return found


def _parted(word: str, known: Collection[str]) -> list[str]:
    pairs = ([word[:cut], word[cut:]] for cut in range(1, len(word)))
    # Two letters are more often an element or an abbreviation than two words.
    if word in known or len(word) < 3:
        return [word]
    return next((pair for pair in pairs if pair[0] in known and pair[1] in known), [word])


def length_unit(said: Sequence[str]) -> float | None:
    """The length that these words name, in metres."""
    metres = next((_LENGTHS[word] for word in reversed(said) if word in _LENGTHS), None)
    if list(said) == ["in"]:
        return FOOT / 12
    return US_FOOT if metres == FOOT and {"us", "survey"} & set(said) else metres


def is_unit(cell: str) -> bool:
    said = words(cell)
    return bool(_OTHER_UNIT.fullmatch(cell)) or (len(said) == 1 and said[0] in LENGTH_WORDS | DEGREE_WORDS)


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

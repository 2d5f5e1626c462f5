"""The usual names of the columns of drillhole tables."""

from __future__ import annotations

from collections.abc import Sequence

from ..tables.names import words
from ..tables.units import DEGREE_WORDS, LENGTH_WORDS

# Without case, spacing or unit. Where a table has several, the earlier is used.
_SPELLINGS = {
    "hole": "holeid bhid dhid hole holeno holename holenumber drillhole drillholeid borehole boreholeid ddh ddhid "
    "bh dh wellid well wellname furo sondaje sondage pozo bohrung collarid siteid id name",
    "from": "from depthfrom fromdepth mfrom sampfrom samplefrom geolfrom top topdepth depthtop start startdepth de "
    "desde von",
    "to": "to depthto todepth mto sampto sampleto geolto bottom base bottomdepth basedepth depthbottom depthbase end "
    "enddepth ate hasta bis",
    "depth": "at depth surveydepth md measureddepth distance dist depthat station prof profundidade profundidad tiefe",
    "dip": "dip collardip surveydip inclination incl inc plunge mergulho inclinacion inclinacao",
    "azimuth": "azimuthgrid gridazimuth azimuthutm utmazimuth azimuth azim azi az azm azimut azimute brg bearing "
    "collarazimuth surveyazimuth trend",
    "length": "maxdepth totaldepth finaldepth enddepth holedepth eoh eohdepth td holelength totallength length depth",
    "zone": "zone vein seam lode reef layer domain zonename veinname seamname zoneid veinid veta camada",
}
_UNITS = LENGTH_WORDS | DEGREE_WORDS


def usual_columns(role: str, names: Sequence[str]) -> list[str]:
    """Those of a table's columns that are named for a role, the likeliest first."""
    spellings = _SPELLINGS[role].split()
    bare = {name: "".join(word for word in words(name) if word not in _UNITS) for name in names}
    return sorted((name for name in names if bare[name] in spellings), key=lambda name: spellings.index(bare[name]))


def resembling(role: str, names: Sequence[str]) -> list[str]:
    """The columns that have the role among the words of their names, such as Dip_Planned."""
    spellings = set(_SPELLINGS[role].split())
    return [name for name in names if spellings.intersection(words(name))]

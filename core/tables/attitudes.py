"""Dips, dip directions and strikes as people write them, and the columns that hold them."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..support.arrays import Floats
from .names import vocabulary, words
from .numbers import is_blank

NO_DIP, NO_DIRECTION, WRONG_SIDE = "no readable dip", "no readable dip direction", "dip's letters contradict direction"
NO_STRIKE, NO_SIDE = "no readable strike", "side of the dip contradicts the strike"
COMPASS_POINTS = ("N", "NNE", "NE", "ENE", "E", "ESE", "SE", "SSE", "S", "SSW", "SW", "WSW", "W", "WNW", "NW", "NNW")
_POINTS = {name.lower(): 22.5 * i for i, name in enumerate(COMPASS_POINTS)}
_SPELT = {"north": "n", "south": "s", "east": "e", "west": "w", "−": "-", "–": "-", ",": "."}
_DIP_WORDS = {"horizontal": "0", "flat": "0", "vertical": "90"}
_DEGREES = re.compile(r"degrees?|deg|[°º˚]")
_NUMBER = r"[+-]?(?:\d+\.?\d*|\.\d+)"
_ACROSS = math.sin(math.radians(20))  # a compass point that is nearer to the strike gives no side
_NO_DATA = -99.0  # the other usual codes are out of range
_DIP_NAMES = "dip dipangle truedip diptrue dipamount discdip"
_DIRECTION_NAMES = (
    "dipdir dipdirn dipdirect dipdirecti dipdirection ddir dd dipaz dipazi dipazim dipazimut dipazimuth discdir"
)
_ANGLE_WORDS = vocabulary("azimuth azim azi az bearing trend aspect direction heading")
_STRIKE_NAMES = (
    "strike str stk strk rhr strikerhr rhrstrike strikeaz strikeazi strikeazimuth strikedir strikedirection "
    "strikeangle truestrike streichen rumbo"
)


class Attitude(NamedTuple):
    """A reading in degrees; or NaN, with its `fault`."""

    dip: float = math.nan  # as written: -90 to 180
    dip_dir: float = math.nan
    rounding: float = 0.0  # the width of the sector that a compass point stands for
    fault: str = ""


def read_attitude(dip_cell: object, direction_cell: object, strike_cell: object = None) -> Attitude:
    """Read a dip like 45, "45°" or "45 SE", with a dip direction like 135, "045", 495, "SE" or "S45E".

    If there is a strike, the dip is at right angles to it. It is then on the side that the direction or the dip's own
    letters give, or else to the right of the strike.
    """
    text = _plain(dip_cell)
    written = re.fullmatch(f"({_NUMBER})([nsew]*)", _DIP_WORDS.get(text, text))
    if not written or not -90 <= float(written[1]) <= 180 or (written[2] and written[2] not in _POINTS):
        return Attitude(fault=NO_DIP)
    dip, (direction, rounding) = float(written[1]), _direction(_plain(direction_cell))
    if dip == 0:  # a level plane needs no direction
        return Attitude(0.0, 0.0)
    if not is_empty(strike_cell):
        if math.isnan(direction) and not is_empty(direction_cell) and dip != 90:
            return Attitude(fault=NO_DIRECTION)  # it may name the other side
        return _from_strike(dip, strike_cell, [direction, _POINTS.get(written[2], math.nan)])
    if math.isnan(direction):
        return Attitude(fault=NO_DIRECTION)
    # "45 SE" beside 045 is a strike and dip. A letter covers 45 degrees on either side of its point.
    if written[2] and abs((direction - _POINTS[written[2]] + 180) % 360 - 180) > 45:
        return Attitude(fault=WRONG_SIDE)
    return Attitude(dip, direction, rounding)


def _from_strike(dip: float, strike_cell: object, sides: list[float]) -> Attitude:
    strike, rounding = _direction(_plain(strike_cell))
    if math.isnan(strike):
        return Attitude(fault=NO_STRIKE)
    to_the_right = [math.sin(math.radians(side - strike)) for side in sides if not math.isnan(side) and dip != 90]
    if all(each > _ACROSS for each in to_the_right):
        return Attitude(dip, (strike + 90) % 360, rounding)
    if all(each < -_ACROSS for each in to_the_right):
        return Attitude(dip, (strike - 90) % 360, rounding)
    return Attitude(fault=NO_SIDE)


def is_empty(cell: object) -> bool:
    return cell is None or is_blank(str(cell))


def is_in_degrees(cell: object) -> bool:
    """Whether a cell gives a direction in degrees, and not only as a compass point."""
    direction, rounding = _direction(_plain(cell))
    return not math.isnan(direction) and not rounding


def read_azimuth(cell: object) -> float:
    """Degrees, from a bearing like "S45E" or a point like "SE"; NaN from anything else."""
    return _direction(_plain(cell))[0]


def _plain(cell: object) -> str:
    if isinstance(cell, float):
        return f"{cell:.9f}"
    text = unicodedata.normalize("NFKC", _DEGREES.sub("", "" if cell is None else str(cell).casefold()))
    for long, short in _SPELT.items():
        text = text.replace(long, short)
    return re.sub(r"(?<!\d)\s+|\s+(?!\d)|(?<=[nsew])[-.](?!\d)", "", text)  # "4 5" stays unreadable


def _direction(text: str) -> tuple[float, float]:
    if text in _POINTS:
        return _POINTS[text], 22.5 if len(text) == 3 else 45.0
    if re.fullmatch(_NUMBER, text) and -360 <= float(text) <= 720 and float(text) != _NO_DATA:
        return float(text) % 360, 0.0
    bearing = re.fullmatch(r"([ns])(\d+\.?\d*)([ew]?)", text)
    # French and Italian notebooks write an azimuth as N135 or N135E.
    if bearing and float(bearing[2]) <= (360 if bearing[1] == "n" and bearing[3] != "w" else 90 * bool(bearing[3])):
        east = float(bearing[2]) * (-1 if bearing[3] == "w" else 1)
        return (east if bearing[1] == "n" else 180 - east) % 360, 0.0
    return math.nan, 0.0


def _stem(name: str) -> str:
    return "".join(word for word in words(name) if word not in ("deg", "degree", "degrees"))


def dip_columns(names: Sequence[str]) -> list[str]:
    return [name for name in names if _stem(name) in _DIP_NAMES.split()]


def direction_columns(names: Sequence[str]) -> list[str]:
    """A bare "azimuth" is not one: it is as often a strike, or a drillhole's course."""
    return [name for name in names if _stem(name) in _DIRECTION_NAMES.split()]


def strike_columns(names: Sequence[str]) -> list[str]:
    """Unlike `is_strike`, this passes over a name like "strike_length", whose field holds something else."""
    return [name for name in names if _stem(name) in _STRIKE_NAMES.split()]


def is_strike(name: str) -> bool:
    stem = _stem(name)
    return stem in ("str", "stk", "strk", "rhr") or any(word in stem for word in ("strike", "streichen", "rumbo"))


def crosses_north(name: str, values: Floats) -> bool:
    """Whether a field holds directions that lie on both sides of north, so that 359 and 1 would average to 180.

    Under a name that does not say so, the values must also gather near 0 and 360 with a wide gap between.
    """
    known = np.sort(values[np.isfinite(values)])
    if len(known) < 3 or known[0] < -180 or known[-1] > 360:
        return False
    widest = np.diff(known).max()
    if direction_columns([name]) or strike_columns([name]) or _ANGLE_WORDS.intersection(words(name)):
        turn = 180 if is_strike(name) and known[0] >= 0 and known[-1] <= 180 else 360
        return bool(known[0] + turn - known[-1] < max(widest, turn / 12))
    return bool(0 <= known[0] < 15 and known[-1] > 345 and widest > 180 and (known > 300).sum() > 2)

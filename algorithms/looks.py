"""How an output should look when it is loaded. The provider turns this into a style."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Look:
    """`style` names a function in the plugin's styles; `field` and `limits` say what it colours, and over what
    range.
    """

    style: str
    name: str
    field: str = ""
    limits: tuple[float, float] = (0.0, 1.0)
    group: str = ""
    crs: str | None = None  # a PROJ string to draw it in, instead of its own CRS

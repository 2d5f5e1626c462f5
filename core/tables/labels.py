"""Group labels, matched as a person would match them."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence

import numpy as np

from ..support.arrays import Ints


def label_text(value: object) -> str | None:
    """A label as it is shown; None for an empty one. The number 7.0 is the label 7."""
    if value is None or value != value:
        return None
    if isinstance(value, (float, np.floating)) and float(value).is_integer():
        return str(int(value))
    return str(value).strip() or None


def label_key(value: object) -> str | None:
    """What two labels share if they differ only in case, spacing or type."""
    text = label_text(value)
    if text is None:
        return None
    key = "".join(unicodedata.normalize("NFKC", text).casefold().split())
    whole = re.fullmatch(r"0*(\d+)(\.0*)?", key)
    return whole[1] if whole else key


def loose_key(value: object) -> str | None:
    """What KV001, KV-1 and kv_01 share."""
    key = label_key(value)
    return key and "|".join(part.lstrip("0") or "0" for part in re.findall(r"^-|\d+(?:\.\d+)?|[^\d_\-]+", key)) or key


def number_labels(labels: Sequence[object]) -> tuple[Ints, list[str | None]]:
    """Number the distinct labels in natural order, with -1 for an empty one; and name each by its first spelling."""
    keys = {label: label_key(label) for label in dict.fromkeys(labels)}
    spelling = {key: label_text(label) for label, key in reversed(keys.items()) if key is not None}
    ordered = sorted(spelling, key=lambda key: re.sub(r"\d+", lambda digits: digits[0].zfill(20), key))
    number: dict[str | None, int] = {key: i for i, key in enumerate(ordered)}
    return np.array([number.get(keys.get(label), -1) for label in labels], int), [spelling[key] for key in ordered]

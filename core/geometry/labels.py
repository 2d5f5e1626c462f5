"""Group labels, matched as a person would match them."""

from __future__ import annotations

import re
import unicodedata


def label_text(value: object) -> str | None:
    """A label as it is shown; None for an empty one. The number 7.0 is the label 7."""
    if value is None or value != value:
        return None
    return (str(int(value)) if isinstance(value, float) and value.is_integer() else str(value).strip()) or None


def label_key(value: object) -> str | None:
    """What two labels share if they differ only in case, spacing or type."""
    text = label_text(value)
    if text is None:
        return None
    key = "".join(unicodedata.normalize("NFKC", text).casefold().split())
    whole = re.fullmatch(r"0*(\d+)(\.0*)?", key)
    return whole[1] if whole else key

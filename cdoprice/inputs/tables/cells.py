"""What the labels and cells of every kind of table share."""

import re
from collections.abc import Mapping

_BLANK = re.compile(r"|-+|[\u2013\u2014]|#?n/?a( .*)?|n\.a\.?|nan|null|none|nq", re.IGNORECASE)
_UNIT = re.compile(r"[(\[].*?[)\]]|(?<![a-z])(in )?(bps?|pct|percent)$")
_NUMBER = r"(\d+(?:[.,]\d+)?) ?%?"
SPAN = re.compile(rf"(?<![\d.]){_NUMBER}[ _]*(?:[-_/\u2013\u2014]|to)[ _]*{_NUMBER}(?![\d.])")
"""A tranche's two points in one piece of text, as in ``3-7%``."""


def is_blank(cell: str) -> bool:
    """Whether the cell says that there is no value."""
    return bool(_BLANK.fullmatch(cell))


def bare_label(label: str) -> str:
    """A header with its case, unit and punctuation taken out."""
    return re.sub(r"[\W_]", "", _UNIT.sub("", label[:200].lower().strip("_ ")))


def by_word(columns: Mapping[str, str]) -> dict[str, str]:
    """From each key's bare labels, separated by spaces, to each label's key."""
    return {word: key for key, words in columns.items() for word in words.split()}


def span_points(text: str) -> tuple[float, float] | None:
    """As fractions. Bare points are percent, unless they read like ``0.03-0.07``."""
    if not (found := SPAN.search(text[:200])):
        return None
    low, high = (float(point.replace(",", ".")) for point in found.groups())
    fractions = "%" not in text and high <= 1 and bool(re.search("[.,]", found[0]))
    return (low, high) if fractions else (float(f"{low / 100:.15g}"), float(f"{high / 100:.15g}"))

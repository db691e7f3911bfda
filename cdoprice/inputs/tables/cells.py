"""Rows and sheets of text, and the rules for cells and headers that all tables share."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import datetime, time
from functools import lru_cache
from numbers import Real
from typing import Any, NamedTuple

from cdoprice import limits
from cdoprice.terms.numbers import FULL_WIDTH

Row = tuple[int, list[str]]
"""A row is its line number in the file, and its cells."""

UNSAVED = "a formula with no saved value: recalculate the workbook and save it"
_BLANK = re.compile(
    r"|-+|[\u2013\u2014.]|#n/?a.*|<?n/?a>?( n/?a)?|n\.a\.?|nan|null|none|n/?q", re.IGNORECASE
)
_NUMERIC = re.compile(r"[-+($\u20ac\u00a3\u00a5]*[.,]?\d")
_UNIT = re.compile(
    r"[(\[].*?[)\]]|(?<![a-z])(in[ _])?"
    r"(bps?|basis points|pct|percent|mm|mn|mio|millions?|usd|eur|gbp|jpy|mid)(?![a-z])"
)
_NUMBER = r"(\d+(?:[.,]\d+)?) ?%?"
SPAN = re.compile(rf"(?<![\d.]){_NUMBER}[ _]*(?:[-_/\u2013\u2014]|to)[ _]*{_NUMBER}(?![\d.])")
"""A tranche's two points in one piece of text, as in ``3-7%``."""
COUPON = re.compile(r"(?<![\d.])(\d{2,4}) ?bps?(?![a-z])")
"""A coupon in a header, as in ``Upfront + 500bp``."""


class Sheet(NamedTuple):
    """The non-empty rows of one sheet or text file.

    Only a text file has a ``separator``. ``hidden`` holds the lines of hidden rows. ``merged``
    holds the first line, the last line and the column of each cell that spans rows.
    """

    source: str
    rows: list[Row]
    separator: str = ""
    hidden: Sequence[int] = ()
    merged: Sequence[tuple[int, int, int]] = ()


Vet = Callable[[str, Iterable[Row], int], None]
"""A check that refuses an overlong sheet early. It takes the source, the rows and their count."""


def filled_rows(rows: Iterable[Row], source: str) -> list[Row]:
    """Return the rows that are not empty. A sheet with too many cells is refused."""
    kept, count = [], 0
    for line, cells in rows:
        count += len(cells) + 1
        limits.within(count, limits.TABLE_CELLS, "cells", where=source)
        if any(cells):
            kept.append((line, cells))
    return kept


def cell_text(value: Any) -> str:
    """Return a value from a workbook or a DataFrame as text, at full precision."""
    if value is None or (isinstance(value, float) and value != value):
        return ""
    if isinstance(value, datetime) and value.time() == time():
        return str(value.date())
    if isinstance(value, bool) or not isinstance(value, Real):
        return str(value).replace("\u00a0", " ").replace("\u2212", "-").strip()
    text = str(value).removesuffix(".0")
    # Three decimals would have a second reading, as a group of thousands.
    return text + "0" if text[-4:-3] == "." and text[-3:].isdigit() else text


def count_filled(cells: Iterable[str]) -> int:
    """Return the number of cells that are not empty."""
    return sum(map(bool, cells))


def is_numeric(cell: str) -> bool:
    """Return whether the cell starts like a number, a tenor or a date. It may still be invalid."""
    return bool(_NUMERIC.match(cell))


def is_blank(cell: str) -> bool:
    """Return whether the cell holds no value: it is empty, a dash, N/A or the like."""
    return bool(_BLANK.fullmatch(cell))


@lru_cache(maxsize=4096)
def bare_label(label: str) -> str:
    """Return a header in lower case, without its unit, spaces and punctuation."""
    return re.sub(
        r"[\W_]", "", _UNIT.sub("", label[:200].translate(FULL_WIDTH).lower().strip("_ "))
    )


@lru_cache(maxsize=1024)
def header_unit(label: str) -> str:
    """Return ``%`` or ``bp`` if the header states that unit, or else an empty string."""
    bare = SPAN.sub("", label[:200].lower())
    if re.search(r"%|percent|pct", bare):
        return "%"
    return "bp" if re.search(r"(?<![a-z])bps?(?![a-z])|basis", COUPON.sub("", bare)) else ""


@lru_cache(maxsize=1024)
def header_multiple(label: str) -> float:
    """Return the multiple that a header states, such as a million for ``Notional (mm)``, or 1."""
    match = re.search(
        r"(?<![a-z\d])(k|000s?|thousands?|mm?|mn|mio|millions?|bn)(?![a-z])", label[:200].lower()
    )
    return {"m": 1e6, "b": 1e9}.get(match[1][0], 1e3) if match else 1.0


def keys_by_word(columns: Mapping[str, str]) -> dict[str, str]:
    """Invert a mapping from keys to space-separated words, so that each word gives its key."""
    return {word: key for key, words in columns.items() for word in words.split()}


def span_points(text: str, unit: str = "") -> tuple[float, float] | None:
    """Return the attachment and detachment in text such as ``3-7%`` as fractions, or None.

    Points with no unit are in percent, unless they read like ``0.03-0.07``.
    """
    if not (match := SPAN.search(text[:200])):
        return None
    attach, detach = (float(point.replace(",", ".")) for point in match.groups())
    are_fractions = "%" not in text + unit and detach <= 1 and bool(re.search("[.,]", match[0]))
    return (
        (attach, detach)
        if are_fractions
        else (float(f"{attach / 100:.15g}"), float(f"{detach / 100:.15g}"))
    )

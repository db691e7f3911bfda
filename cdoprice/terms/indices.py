"""Credit indices by name, and the maturities of their series."""

import re
from datetime import date
from functools import lru_cache
from typing import NamedTuple

from cdoprice.errors import DealError
from cdoprice.terms.ranges import Range

SERIES = Range(1, 200, whole=True)
# Each index, the words that tell it from its relatives, and the series that began in September
# 2023. A new series begins every March and September. The first match wins.
_CDX = (
    ("CDX.NA.IG.HVOL", "HVOL HIVOL", None),
    ("CDX.NA.HY.BB", "BB", None),
    ("CDX.NA.IG", "IG", 41),
    ("CDX.NA.HY", "HY", 41),
    ("CDX.EM", "EM", None),
)
_ITRAXX = (
    ("iTraxx Crossover", "CROSSOVER XOVER XO", 40),
    ("iTraxx Sub Financials", "SUB SUBFIN SUBORDINATED", 40),
    ("iTraxx Senior Financials", "SEN SNR SENIOR SENFIN SNRFIN", 40),
    ("iTraxx Asia ex-Japan", "ASIA ASIAXJ", 40),
    ("iTraxx Australia", "AUSTRALIA AUS", 40),
    ("iTraxx Japan", "JAPAN", None),
    ("iTraxx Europe", "EUROPE EUR EU MAIN", 40),
)
_SERIES_OF_SEPTEMBER_2023 = {name: series for name, _, series in (*_CDX, *_ITRAXX) if series}
_SHORT_NAMES = ("IG", "HY", "XO", "XOVER", "CROSSOVER", "MAIN")
_NOT_THE_SERIES = re.compile(
    r"(?<!\d)\d+ ?Y(?:R|EAR)?S?(?![A-Z])|(?<![A-Z])V(?:ERSION)? ?\d+|\d+/\d+(?:/\d+)?"
    r"| [\d.]+%? ?- ?[\d.]+%?|(?<![A-Z])(?:MAR|JUN|SEP|DEC)[ -]?\d+"
)


class IndexName(NamedTuple):
    """An index in its usual spelling if ``is_known``, or else in the user's; and its series."""

    name: str
    series: int | None
    is_known: bool


@lru_cache(maxsize=1024)
def parse_index(text: str) -> IndexName:
    """Read a name such as ``CDX.NA.IG.45``, ``ITRX XOVER S44 5Y`` or ``HY47``."""
    bare = _NOT_THE_SERIES.sub(" ", text[:100].upper())
    bare = re.sub(r"S(?=\d)(?<!SERIES)", " ", bare)  # As in ITRAXX-EUROPES44.
    words = [word for word in re.findall(r"[A-Z]+", bare) if word not in ("S", "SERIES")]
    number = re.search(r"(?<!\d)[1-9]\d?(?!\d)", bare)
    is_short = len(words) == 1 and words[0] in _SHORT_NAMES
    relatives = _CDX * (is_short or "CDX" in words)
    relatives += _ITRAXX * (is_short or not {"ITRAXX", "ITRX"}.isdisjoint(words))
    for name, telling_words, _ in relatives:
        if not set(telling_words.split()).isdisjoint(words):
            return IndexName(name, int(number[0]) if number else None, True)
    return IndexName(" ".join(text.upper().split()), None, False)


def parse_series(text: str) -> int:
    """Read a series such as ``45``, ``S45`` or ``S45 V2``. Raises ``ValueError``."""
    if number := re.fullmatch(r"(?:S|SERIES)? ?(\d{1,3})(?:\.0)?(?:[ ._-]?V\d+)?", text.upper()):
        return int(number[1])
    if series := parse_index(text).series:
        return series
    raise ValueError(f"'{text}' is not a series such as 45")


def series_start(index: str, series: int) -> date | None:
    """Return the roll date on which a series began, or None if the index is not a known one."""
    if index not in _SERIES_OF_SEPTEMBER_2023:
        return None
    year, half = divmod(2 * 2023 + 1 + series - _SERIES_OF_SEPTEMBER_2023[index], 2)
    return date(year, 9 if half else 3, 20)


def series_maturity(start: date, years: float, key: str = "") -> date:
    """Return the maturity of a tenor in the series that began on ``start``."""
    if (4 * years) % 1 or years > 100:
        raise DealError(f"{years:g} years is not a tenor of an index: use whole quarters", key)
    year, month = divmod(12 * start.year + start.month + 2 + round(12 * years), 12)
    return date(year, month + 1, 20)


def may_be_old(series: int, day: date) -> bool:
    """Return whether a series of an index that is not named could be an old one on that day."""
    following = series_start("CDX.NA.IG", series + 1)
    return following is not None and following <= day

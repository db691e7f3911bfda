"""Parse dates and tenors as people type them."""

import re
from calendar import monthrange
from collections.abc import Iterable
from contextlib import suppress
from datetime import date, datetime, timedelta
from typing import Any, TypeAlias

import numpy as np

from cdoprice.errors import DealError, MaturedError
from cdoprice.terms.numbers import NotANumberError
from cdoprice.terms.ranges import YEARS, Range

Maturity: TypeAlias = float | date
"""Years, or a date."""

_MONTHS = "january february march april may june july august september october november december"
_TIME = re.compile(r"[T ]+\d{1,2}:\d\d(:\d\d(\.\d+)?)? ?([ap]m)? ?(Z|UTC|[+-]\d\d:?\d\d)?$", re.I)
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*[,. ]+", re.I)
_UNITS = {
    "y": "y yr yrs year years a an ans j jahr jahre",
    "m": "m mo mos mon mth mths month months mois",
    "w": "w wk wks week weeks",
    "d": "d dy day days",
}
_UNIT_OF = {word: unit for unit, words in _UNITS.items() for word in words.split()}
_PART = rf"(\d{{1,9}}(?:[.,]\d+)?)[ _-]?({'|'.join(_UNIT_OF)})(?![a-z])\.?"
TENOR = re.compile(
    rf"(?<![\d.])(?:{_PART}(?: ?{_PART})?|(?<![a-z])y(?:ear|r)?[ _]?(\d{{1,2}})(?!\d))", re.I | re.A
)
"""As in 5Y, 18 mths, 1Y6M or Y5."""
_SPREADSHEET_EPOCH = date(1899, 12, 30)


def _readings(text: str) -> dict[str, date]:
    """Return each date that the text could be, keyed by the order of its parts."""
    bare = _WEEKDAY.sub("", _TIME.sub("", text.strip()[:60]))
    if re.fullmatch(r"[2-7]\d{4}(\.0+)?", bare):
        return {"ymd": _SPREADSHEET_EPOCH + timedelta(int(bare[:5]))}
    if re.fullmatch(r"\d{8}", bare):
        bare = f"{bare[:4]}-{bare[4:6]}-{bare[6:]}"
    parts = re.findall(r"[a-z]+|\d+", re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", bare.lower()))
    if len(parts) != 3:
        return {}
    orders = ["ymd"] if len(parts[0]) == 4 and parts[0].isdigit() else ["dmy", "mdy"]
    readings = {}
    for order in orders:
        part = dict(zip(order, parts, strict=True))
        named = [n for n, name in enumerate(_MONTHS.split(), 1) if name.startswith(part["m"])]
        with suppress(ValueError, OverflowError):
            year = int(part["y"]) + (2000 if len(part["y"]) == 2 else 0)
            month = named[0] if named and len(part["m"]) >= 3 else int(part["m"])
            if year >= 1900:
                readings[order] = date(year, month, int(part["d"]))
    # Dates with full stops put the day first wherever they are used.
    return {"dmy": readings["dmy"]} if "dmy" in readings and bare.count(".") == 2 else readings


def is_date(text: str) -> bool:
    """Return whether the text can be read as a date in at least one way."""
    return bool(_readings(text))


def date_order(cells: Iterable[str]) -> str:
    """Return ``dmy`` or ``mdy`` if a column's dates allow only that order, or an empty string."""
    forced = {next(iter(readings)) for cell in set(cells) if len(readings := _readings(cell)) == 1}
    forced.discard("ymd")
    return forced.pop() if len(forced) == 1 else ""


def parse_date(text: str, order: str = "") -> date:
    """Return the date. An ambiguous one needs ``order``, or else raises ``ValueError``."""
    readings = _readings(text)
    if order in readings:
        return readings[order]
    days = sorted(set(readings.values()))
    if not days:
        raise ValueError(f"'{text}' is not a date; write it as YYYY-MM-DD")
    if len(days) > 1:
        raise ValueError(f"'{text}' could be {days[0]} or {days[1]}; write it as YYYY-MM-DD")
    return days[0]


def tenor_parts(text: str) -> tuple[float, str] | None:
    """Return a count of days (``d``) or months (``m``), or None if the text is no tenor."""
    if text.strip().upper() in ("ON", "O/N"):
        return 1, "d"
    # ISO 8601 writes a period with a P in front.
    if not (match := TENOR.fullmatch(text.strip().removeprefix("P"))):
        return None
    if match[5]:
        return 12 * int(match[5]), "m"
    parts = [
        (float(match[at].replace(",", ".")), _UNIT_OF[match[at + 1].lower()])
        for at in (1, 3)
        if match[at]
    ]
    if len(parts) > 1 and (parts[0][1], parts[1][1]) != ("y", "m"):
        return None
    count = sum(count * {"w": 7, "y": 12}.get(unit, 1) for count, unit in parts)
    return count, "d" if parts[0][1] in "dw" else "m"


def parse_tenor(text: str, start: date | None = None) -> float | None:
    """Return a tenor in years, or None if it is none. From ``start``, months are calendar ones."""
    if (parts := tenor_parts(text)) is None:
        return None
    if parts[1] == "d":
        return parts[0] / 365
    months = parts[0]
    if start is None or months % 1 or months > 12_000 or start.year > 8000:
        return months / 12
    year, month = divmod(12 * start.year + start.month - 1 + int(months), 12)
    end = date(year, month + 1, min(start.day, monthrange(year, month + 1)[1]))
    return (end - start).days / 365


def parse_maturity(text: str, order: str = "") -> Maturity | None:
    """Return a tenor in years, a date, or None. ``Dec-31`` is that month's CDS date, the 20th."""
    if (years := parse_tenor(text)) is not None:
        return years
    month = re.fullmatch(r"(mar|jun|sep|dec)[a-z]*[ '/-]*(\d\d|\d{4})", text.strip(), re.I)
    if month and month[1].isascii():
        return parse_date(f"20 {month[1]} {month[2]}", "dmy")
    return parse_date(text, order) if is_date(text) else None


def tenor_label(maturity: Maturity) -> str:
    """Return a maturity as it is shown, such as 5Y, 6M or 2031-12-20."""
    if isinstance(maturity, date):
        return str(maturity)
    return f"{maturity:g}Y" if maturity >= 1 else f"{12 * maturity:g}M"


def checked_date(value: Any, key: str) -> date:
    """Return the value as a date, or raise ``DealError`` about ``key``."""
    if isinstance(value, str | np.datetime64):
        try:
            value = parse_date(str(value))
        except ValueError as error:
            raise DealError(str(error), key) from None
    if not isinstance(value, date):
        raise DealError("expected a date", key)
    if not 1902 <= value.year <= 2190:
        raise DealError("dates must lie between 1902 and 2190", key)
    return value.date() if isinstance(value, datetime) else value


def checked_maturity(value: Any, key: str, allowed: Range = YEARS) -> Maturity:
    """Return the value as years or a date, or raise ``DealError`` about ``key``."""
    if isinstance(value, str) and not (len(value) < 5 and value.isdecimal()):
        try:
            maturity = parse_maturity(value)
            value = allowed.parse(value) if maturity is None else maturity
        except NotANumberError:
            cause = f"'{value}' is not a number of years or a tenor such as 5Y"
            raise DealError(cause, key) from None
        except ValueError as error:
            raise DealError(str(error), key) from None
    return checked_date(value, key) if isinstance(value, date) else allowed.one(value, key)


def check_running(maturity: Maturity, today: date | None, key: str) -> None:
    """Refuse a maturity date that is not after the valuation date."""
    if not isinstance(maturity, date):
        return
    if today is None:
        raise DealError("a maturity date needs a valuation_date", key)
    if maturity <= today:
        raise MaturedError(f"{maturity} is not after the valuation_date", key)

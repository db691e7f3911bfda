"""Parse numbers as people type them. A spelling with two readings is refused, never guessed."""

import re
from collections.abc import Iterable

FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
"""East Asian keyboards' wide forms of the ASCII characters, for ``str.translate``."""
EITHER = "?"
_UNITS = {"fraction": 1.0, "%": 100.0, "bp": 1e4, "bps": 1e4}
_WITH_UNIT = re.compile(r"(.*?) ?(%|bps?)", re.I | re.A)
_GROUPED = r"[+-]?[1-9]\d{{0,2}}(?:{0}\d{{3}})+(?:{1}\d*)?"
_COMMA_GROUPS = re.compile(_GROUPED.format(",", r"\."))
_POINT_GROUPS = re.compile(_GROUPED.format(r"\.", ","))
_OTHER_GROUPS = re.compile(_GROUPED.format("[ '\u2019]", "[.,]"))
_TWO_READINGS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_TWO_POINTS = re.compile(r"\.\d{3}\.")
_FORTRAN = re.compile(r"(?<=[\d.,])[dD](?=[+-]?\d+$)")
_LAST_MARK = re.compile(r"[+-]?[\d., ']*([.,])\d+(?:[eEdD][+-]?\d+)? ?(?:%|bps?)?")
CURRENCY = re.compile(
    r"[$\u20ac\u00a3\u00a5]|(?<![A-Z])(?:USD|EUR|GBP|JPY|CHF|CAD|AUD|SEK|NOK|DKK|HKD|SGD|CNY)"
)
_MULTIPLES = {"k": 1e3, "m": 1e6, "b": 1e9}
_MULTIPLE = re.compile(
    r"(.{1,40}?) ?(k|m|mm|mn|mio|mln|mill?|millions?|b|bn|bln|billions?)", re.I | re.A
)


class NotANumberError(ValueError):
    """The text is no number at all, as opposed to an ambiguous one."""


def parse_number(text: str, decimal: str = "", per_unit: float = 1.0, bare_unit: str = "") -> float:
    """Return the number that the text spells, or raise ``ValueError``.

    ``decimal`` is the file's decimal mark if known, or ``EITHER`` if a point is in doubt too.
    ``per_unit`` is 1e4 for a result in bp. ``bare_unit`` is the unit of a number that has none.
    """
    if decimal in ("", ".") and _UNITS.get(bare_unit, per_unit) == per_unit:
        try:
            return float(text)
        except ValueError:
            pass
    bare = text.translate(FULL_WIDTH)
    bare, divisor = (
        bare.strip().lstrip("'$\u20ac\u00a3").rstrip("\u20ac").strip(),
        _UNITS.get(bare_unit, per_unit),
    )
    if len(bare) > 400:
        raise NotANumberError(f"'{bare[:20]}...' is not a number")
    if bare[:1] == "(" and bare[-1:] == ")":
        bare = f"-{bare[1:-1].strip()}"
    elif bare[-1:] == "-" and bare[:1].isdigit():
        bare = f"-{bare[:-1]}"
    if unit := _WITH_UNIT.fullmatch(bare):
        bare, divisor = unit[1], _UNITS[unit[2].lower()]
    if _TWO_READINGS.fullmatch(bare):
        if decimal == EITHER or ("," in bare and not decimal):
            mark = "comma" if "," in bare else "point"
            readings = f"{bare[:-4]}.{bare[-3:]}0 or {bare[:-4]}{bare[-3:]}"
            raise ValueError(f"the {mark} in '{text.strip()}' has two readings: write {readings}")
        bare = bare if bare[-4] == (decimal or ".") else bare[:-4] + bare[-3:]
    elif _COMMA_GROUPS.fullmatch(bare):
        bare = bare.replace(",", "")
    elif _POINT_GROUPS.fullmatch(bare):
        if not decimal:  # Beside it, 500.000 would be read as 500.
            raise ValueError(f"write '{text.strip()}' without points between the thousands")
        bare = bare.replace(".", "")
    elif _OTHER_GROUPS.fullmatch(bare):
        bare = re.sub("[ '\u2019]", "", bare)
    bare = _FORTRAN.sub("e", bare).replace(",", ".").replace("\u2013", "-")
    try:
        number = float({".inf": "inf", ".nan": "nan"}.get(bare.lower(), bare))
    except ValueError:
        raise NotANumberError(f"'{text.strip()}' is not a number") from None
    # Through decimal digits, so that 37.13% is the very float that 0.3713 is.
    return number if divisor == per_unit else float(f"{number * per_unit / divisor:.15g}")


def parse_money(text: str, decimal: str = "", bare_multiple: float = 1.0) -> float:
    """Return an amount, which may be in thousands (k), millions (m, mm, mn) or billions (b, bn)."""
    bare = CURRENCY.sub("", text, 1).strip() or text
    if bare[:1] == "(" and bare[-1:] == ")":
        bare = f"-{bare[1:-1].strip()}"
    match = _MULTIPLE.fullmatch(bare)
    try:
        number = parse_number(match[1] if match else bare, decimal)
    except NotANumberError:
        raise NotANumberError(f"'{text.strip()[:40]}' is not a number") from None
    multiple = _MULTIPLES[match[2].lower()[0]] if match else bare_multiple
    return number if multiple == 1 else float(f"{number * multiple:.15g}")


def is_number(text: str) -> bool:
    """Return whether the text spells a number."""
    try:
        parse_number(text, ".")
    except NotANumberError:
        return False
    return True


def has_unit(text: str) -> bool:
    """Return whether the text ends in % or bp."""
    return bool(_WITH_UNIT.fullmatch(text.strip()))


def decimal_mark(cells: Iterable[str]) -> str:
    """Return the decimal mark that a file's unambiguous numbers agree on, or an empty string."""
    marked = [cell for cell in cells if "." in cell or "," in cell]
    text = "\n".join(marked)
    if "," not in text and not _TWO_POINTS.search(text):  # No cell can speak for a comma.
        return next(filter(None, map(_decimal_mark_of, marked)), "")
    marks = set(map(_decimal_mark_of, set(marked))) - {""}
    return marks.pop() if len(marks) == 1 else ""


def _decimal_mark_of(cell: str) -> str:
    """Return the decimal mark that this cell proves, or an empty string."""
    if len(cell) >= 40 or not (match := _LAST_MARK.fullmatch(cell)):
        return ""
    if _TWO_READINGS.fullmatch(bare := cell.rstrip("%bps ")):
        return ""
    if bare.count(match[1]) == 1:
        return match[1]
    if _POINT_GROUPS.fullmatch(bare) or _COMMA_GROUPS.fullmatch(bare):
        return "." if match[1] == "," else ","
    return ""

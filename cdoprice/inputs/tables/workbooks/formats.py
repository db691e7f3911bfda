"""Write a cell's number as text, with the currency and the unit that its format shows."""

import re
from functools import lru_cache

from cdoprice.inputs.tables.cells import cell_text

_PADDING = re.compile(r'("[^"]*"|\\.)|[_*].')
_LITERAL = re.compile(r'"([^"]*)"|\\(.)')
_UNIT = re.compile(r"%|bps?|k|mm?|mn|mio|bn|y|yrs?|years?", re.IGNORECASE)


def format_number(value: float, number_format: str) -> str:
    """Return the number with its format's currency and unit, but at full precision."""
    currency, scale, unit = _parse_format(number_format)
    return currency + cell_text(value if scale == 1 else float(f"{value * scale:.15g}")) + unit


@lru_cache(maxsize=256)
def _parse_format(number_format: str) -> tuple[str, float, str]:
    """Return the currency sign, the scale and the unit that an Excel number format shows.

    Only a bare ``%`` multiplies by 100: ``"%"`` just prints the sign, and ``_%`` pads by its width.
    """
    code = _PADDING.sub(r"\1", number_format).partition(";")[0]
    currency = re.search(r"[$\u20ac\u00a3\u00a5]", code.replace("[$", "["))
    literal = "".join(quoted or escaped for quoted, escaped in _LITERAL.findall(code))
    literal = literal.strip(" $\u20ac\u00a3\u00a5")
    bare = re.sub(r"\[.*?]", "", _LITERAL.sub("", code))
    sign = currency[0] if currency else ""
    if re.search(r"\[[<>=]", code) and "%" not in bare:  # Which part applies depends on the value.
        return sign, 1, ""
    if "%" in bare:
        return sign, 100, "%"
    # Commas after the last digit show thousands or millions; the value is still the whole amount.
    if thousands := re.search(r"[0#](,{1,3})(?![0#,])", bare):
        return sign, 1e-3 ** len(thousands[1]), ("k", "m", "bn")[len(thousands[1]) - 1]
    return sign, 1, literal if _UNIT.fullmatch(literal) else ""

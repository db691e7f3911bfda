"""What values a number or a choice may take, with the message when it takes another."""

import re
from collections.abc import Collection
from math import inf, isfinite, isnan
from typing import Any, NamedTuple

import numpy as np

from cdoprice.errors import DealError, suggestion
from cdoprice.kernels.arrays import Floats
from cdoprice.terms.numbers import FULL_WIDTH, parse_money, parse_number

_SEPARATORS = re.compile(r"[\s_\-\u2010-\u2015]+")


class Range(NamedTuple):
    """An interval. ``fraction`` marks a quantity that people also write in percent.

    ``per_unit`` is 1e4 for a quantity in basis points. ``money`` may be written as 10m.
    """

    low: float = -inf
    high: float = inf
    open_low: bool = False
    fraction: bool = False
    whole: bool = False
    infinite: bool = False
    per_unit: float = 1.0
    money: bool = False

    def fault(self, value: float) -> str:
        """Return why the value is not allowed, or an empty string."""
        if self.low < value < self.high and not self.whole:
            return ""
        if isnan(value) or not (isfinite(value) or (self.infinite and value > 0)):
            return f"{value} is not a finite number"
        if self.fraction and 1 < abs(value) <= 100 and not self.low <= value <= self.high:
            meant = value / 100
            if self.low <= meant <= self.high:
                span = f"{self.low:g} to {self.high:g}"
                return f"{value:g} is outside {span}; for percent write {value:g}% or {meant:g}"
        if self.open_low and value <= self.low:
            return f"{value:g} must be above {self.low:g}"
        if value < self.low:
            return f"{value:g} is negative" if self.low == 0 else f"{value:g} is below {self.low:g}"
        if value > self.high:
            limit = f"{self.high:,.0f}" if self.whole else f"{self.high:g}"
            return f"{value:.12g} is above the limit of {limit}"
        return f"{value:g} is not a whole number" if self.whole and value % 1 else ""

    def parse(self, text: str) -> float:
        """Return the number that the text spells, in range or not, or raise ``ValueError``."""
        return parse_money(text) if self.money else parse_number(text, per_unit=self.per_unit)

    def one(self, value: Any, key: str) -> float:
        """Return the value as a number, or raise ``DealError`` about ``key``."""
        if type(value) is float and self.low < value < self.high and not self.whole:
            return value
        if self.fraction and isinstance(value, bool | np.bool_):
            raise DealError(f"{value} is not a number; write a fraction, or leave the key out", key)
        try:
            number = self.parse(value) if isinstance(value, str) else float(value)
        except (TypeError, ValueError, OverflowError):
            raise DealError(f"{value!r} is not a number", key) from None
        if fault := self.fault(number):
            raise DealError(fault, key)
        return number

    def many(self, values: Any, key: str, gaps: bool = False) -> Floats:
        """Return a checked, read-only array. With ``gaps``, NaN stands for a missing value."""
        if type(values) is float and not gaps:
            array = np.array(self.one(values, key))
            array.flags.writeable = False
            return array
        if isinstance(mask := getattr(values, "mask", None), np.ndarray) and mask.any():
            raise DealError("the array has masked values", key)
        try:
            if (array := np.asarray(values)).dtype.kind in "OU":
                items = (self.parse(str(v)) if isinstance(v, str) else v for v in array.flat)
                array = np.array(list(items), dtype=float).reshape(array.shape)
            array = np.array(array, dtype=float, order="C")
        except (TypeError, ValueError, OverflowError):
            advice = "; a file needs load_deal" if isinstance(values, str) else ""
            raise DealError(f"expected numbers{advice}", key) from None
        present = array[~np.isnan(array)] if gaps else array
        extremes = (present.min(), present.max()) if present.size > 1 else present.flat
        if any(map(self.fault, extremes)):
            for item, value in enumerate(array.flat):
                if not (gaps and isnan(value)) and (fault := self.fault(value)):
                    raise DealError(fault, key, item=item if array.ndim else None)
        array.flags.writeable = False
        return array


DEFAULT_TOLERANCE_BP = 0.01
FRACTION = Range(0, 1, fraction=True)
INTENSITY = Range(0, 1e9)
AMOUNT = Range(0, 1e30, money=True)
SPREAD_BP = Range(0, 1e7, per_unit=1e4)
RATE = Range(-0.99, 100)
YEARS = Range(1e-6, 1000)
TENOR_YEARS = Range(0, 1000)
"""A name's 0M contract runs to the next roll."""
UPFRONT = Range(-1, 1, fraction=True)
PRICE = Range(0, 200, open_low=True)
CREDIT = {
    "intensity": INTENSITY,
    "spread_bp": SPREAD_BP,
    "conventional_spread_bp": SPREAD_BP,
    "upfront": UPFRONT,
}
"""The ways to give a name's credit, of which a pool uses one."""
PER_NAME = {
    **CREDIT,
    "coupon_bp": SPREAD_BP,
    "nominal": AMOUNT,
    "recovery": FRACTION,
    "correlation": FRACTION,
    "loading": Range(-1, 1, fraction=True),
}


TRUTH = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


def plain(word: object) -> str:
    """Return a key or a choice in lower case, with an underscore for each separator."""
    text = str(word)
    if text.isascii() and text.isalnum():
        return text.lower()
    return _SEPARATORS.sub("_", text.translate(FULL_WIDTH).strip().lower())


def choice(word: object, choices: Collection[str], key: str) -> str:
    """Return the choice that the word spells, or raise ``DealError`` about ``key``."""
    if isinstance(word, str) and word in choices:
        return word
    bare = plain(word).replace("_", "")
    for known in choices:
        if plain(known).replace("_", "") == bare:
            return known
    raise DealError(f"'{word}' is not known; {suggestion(plain(word), choices)}", key)

"""Convert each market's currency into the currency of the report."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from math import isclose, prod
from typing import Any

from cdoprice.errors import DealError
from cdoprice.inputs.exchange_rates import Pair, read_exchange_quotes

_ROUNDING = 1e-4
"""How far apart, as a ratio, two quotes of one rate may be."""


@dataclass(frozen=True)
class ExchangeRates:
    """The report's ``currency``, and the quotes of each pair by day.

    A pair is kept in both directions. A quote under the day None holds on every day.
    """

    currency: str | None = None
    quotes: Mapping[Pair, Mapping[date | None, float]] = field(default_factory=dict)

    def rate(self, currency: str | None, day: date) -> float:
        """Return the units of the report's currency that one unit of ``currency`` buys that day."""
        return prod((self._quote(pair, day) for pair in self._route(currency)), start=1.0)

    def is_dated(self, currency: str | None) -> bool:
        """Return whether the currency's rate is given day by day, so that it can move."""
        return any(None not in self.quotes[pair] for pair in self._route(currency))

    def _route(self, currency: str | None) -> list[Pair]:
        """Return the pairs that lead to the report's currency: none, one, or two for a cross."""
        if currency is None or self.currency in (None, currency):
            return []
        assert self.currency
        if (currency, self.currency) in self.quotes:
            return [(currency, self.currency)]
        for first, middle in self.quotes:
            if first == currency and (middle, self.currency) in self.quotes:
                return [(currency, middle), (middle, self.currency)]
        raise DealError(
            "amounts in two currencies are never added without a rate; "
            f"give --fx {currency}{self.currency}=RATE, or --fx FILE"
        )

    def _quote(self, pair: Pair, day: date) -> float:
        by_day = self.quotes[pair]
        if rate := by_day.get(day) or by_day.get(None):
            return rate
        days = sorted(filter(None, by_day))
        raise DealError(
            f"--fx has no rate between {pair[0]} and {pair[1]} for {day}; "
            f"its dates run from {days[0]} to {days[-1]}"
        )


def read_exchange_rates(fx: Any, currency: str | None, warnings: list[str]) -> ExchangeRates:
    """Return the rates in ``fx``, for a report in ``currency``.

    ``fx`` is None, a mapping such as ``{"EURUSD": 1.1}``, a text such as ``EURUSD=1.1``, a file, a
    DataFrame, or a list of these.
    """
    if currency is not None:
        currency = str(currency).strip().upper()
        if not re.fullmatch("[A-Z]{3}", currency):
            raise DealError("expected a code of three letters, such as USD", "currency")
    quotes: dict[Pair, dict[date | None, float]] = {}
    for (base, counter), day, rate, where in read_exchange_quotes(fx, warnings):
        by_day = quotes.setdefault((base, counter), {})
        if by_day and (None in by_day) != (day is None):
            cause = f"{base}{counter} is given both by date and as one rate; give only one of them"
            raise DealError(cause, where=where)
        if not isclose(first := by_day.setdefault(day, rate), rate, rel_tol=_ROUNDING):
            cause = f"{base}{counter} is given twice, as {first:g} and as {rate:g}; keep one"
            raise DealError(cause, where=where)
        quotes.setdefault((counter, base), {}).setdefault(day, 1 / rate)
    return ExchangeRates(currency, quotes)

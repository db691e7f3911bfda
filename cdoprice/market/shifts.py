"""Move a market's quotes: the one way that risk, scenarios and the explain change a market.

A shift says which quotes move and by how much. ``shift_market`` applies any number of them in
order, and then builds the curves once. A quote that does not move is held in the form in which it
was given (docs/risk.md, "Which quote is held").

Amounts are fractions, so 1 bp is 1e-4. Each is one number, or an array of the shape that its shift
states.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date
from typing import Any, Protocol

import numpy as np

from cdoprice.errors import DealError
from cdoprice.kernels.arrays import Floats
from cdoprice.market.conversion import as_spreads, as_upfronts
from cdoprice.market.hazards import Hazards
from cdoprice.market.market import Market, build_market
from cdoprice.market.quotes import UPFRONT, CdsQuotes, Quotes

_LEAST_LGD = 0.01
_ROUNDING = 1e-12


class Shift(Protocol):
    def apply(self, quotes: Quotes, market: Market, warnings: list[str]) -> Quotes:
        """Return ``quotes`` after this shift. ``market`` is the market before any shift."""


def shift_market(market: Market, *shifts: Shift, warnings: list[str] | None = None) -> Market:
    """Return the market built from the shifted quotes. The shifts may add to ``warnings``."""
    quotes = market.quotes
    for shift in shifts:
        quotes = shift.apply(quotes, market, [] if warnings is None else warnings)
    return build_market(quotes, market)


@dataclass(frozen=True, eq=False)
class _SpreadShift:
    """A spread becomes ``factor * spread + amount``.

    One that falls below 0 is an error, unless ``stops_at_zero`` is set.
    """

    amount: Floats | float = 0.0
    factor: Floats | float = 1.0
    stops_at_zero: bool = False

    def _move(self, values: Floats, warnings: list[str], scale: Floats | float = 1.0) -> Floats:
        """Return the spreads after the factor and the amount."""
        moved = self.factor * values + self.amount / scale
        if self.stops_at_zero and (moved < 0).any():
            warnings.append("spreads that would fall below 0 stop there")
            return np.maximum(moved, 0)
        return moved

    def _move_quotes(
        self, quoted: CdsQuotes, lgd: Floats, market: Market, warnings: list[str]
    ) -> CdsQuotes:
        """Move an upfront as its conventional spread does, at the unshifted market's rates."""
        conversion = lgd, market.conventions, market.discount
        spreads = as_spreads(quoted, *conversion)
        spreads = spreads._replace(values=self._move(spreads.values, warnings))
        if quoted.kind != UPFRONT:
            return spreads
        return as_upfronts(spreads, *conversion)._replace(key=quoted.key)


class NameSpreadShift(_SpreadShift):
    """Move the names' spreads, by ``[name, tenor]``.

    Where the names have intensities in place of quotes, an intensity moves by ``amount / lgd``.
    The index basis cancels a move that the names share, so also shift the index or hold the basis.
    """

    def apply(self, quotes: Quotes, market: Market, warnings: list[str]) -> Quotes:
        """Return the quotes with the names' spreads, or their intensities, moved."""
        credit, lgd = quotes.live_credit(), market.pool.lgd
        if isinstance(credit, CdsQuotes):
            return replace(quotes, credit=self._move_quotes(credit, lgd, market, warnings))
        rates = self._move(credit.rates, warnings, np.maximum(lgd, _LEAST_LGD)[:, None])
        return replace(quotes, credit=credit._replace(rates=rates))


class IndexSpreadShift(_SpreadShift):
    """Move the index's spreads, by ``[maturity]``. A market with no index quote is unchanged."""

    def apply(self, quotes: Quotes, market: Market, warnings: list[str]) -> Quotes:
        if not isinstance(index := quotes.index, CdsQuotes):
            return quotes
        return replace(quotes, index=self._move_quotes(index, index.index_lgd, market, warnings))


@dataclass(frozen=True, eq=False)
class IntensityShift:
    """Add to the intensities, by ``[name, piece]``, of names that have them in place of quotes."""

    amount: Floats | float

    def apply(self, quotes: Quotes, market: Market, warnings: list[str]) -> Quotes:
        credit = quotes.credit
        assert isinstance(credit, Hazards), "quoted names move by a NameSpreadShift"
        return replace(quotes, credit=credit._replace(rates=credit.rates + self.amount))


@dataclass(frozen=True, eq=False)
class RateShift:
    """Add to the interest rates, by ``[pillar]`` of a curve."""

    amount: Floats | float

    def apply(self, quotes: Quotes, market: Market, warnings: list[str]) -> Quotes:
        return replace(quotes, rates=quotes.rates._replace(shift=quotes.rates.shift + self.amount))


@dataclass(frozen=True, eq=False)
class RecoveryShift:
    """Add to the mean recoveries, by ``[name]``.

    A central difference at a recovery of 0 sets ``may_be_negative``.
    """

    amount: Floats | float
    may_be_negative: bool = False

    def apply(self, quotes: Quotes, market: Market, warnings: list[str]) -> Quotes:
        """Return the quotes with the names' mean recoveries moved."""
        lgd = quotes.pool.lgd - self.amount
        outside = (lgd < -_ROUNDING) | (lgd > (np.inf if self.may_be_negative else 1 + _ROUNDING))
        if outside.any():
            amount = np.broadcast_to(self.amount, lgd.shape)[outside][0]
            raise DealError(f"a shift of {amount:g} takes a recovery outside 0 to 1")
        return replace(quotes, pool=quotes.pool.shifted(-self.amount))


@dataclass(frozen=True, eq=False)
class Defaults:
    """Default these companies at these recoveries. Those of other pools are passed over."""

    recoveries: Mapping[str, float]

    def apply(self, quotes: Quotes, market: Market, warnings: list[str]) -> Quotes:
        """Return the quotes with these companies defaulted."""
        defaulted = dict(quotes.defaulted)
        for name, recovery in self.recoveries.items():
            place = quotes.places.get(name.casefold())
            if place in defaulted:
                warnings.append(f"{name} has already defaulted")
            elif place is not None:
                defaulted[place] = recovery
        return quotes if defaulted == quotes.defaulted else replace(quotes, defaulted=defaulted)


class HeldBasis:
    """Keep the unshifted market's index basis, and let the index's level follow its names."""

    def apply(self, quotes: Quotes, market: Market, warnings: list[str]) -> Quotes:
        return replace(quotes, index=market.basis)


@dataclass(frozen=True)
class LaterDate:
    """Value on a later day, with the same quotes for the same contracts."""

    day: date

    def apply(self, quotes: Quotes, market: Market, warnings: list[str]) -> Quotes:
        return quotes.on(self.day)


class NewQuotes:
    """Replace these fields of ``Quotes`` outright, as with those of another day."""

    def __init__(self, **fields: Any) -> None:
        self.fields = fields

    def apply(self, quotes: Quotes, market: Market, warnings: list[str]) -> Quotes:
        return replace(quotes, **self.fields)

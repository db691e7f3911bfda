"""Build the slightly shifted markets that sensitivities need, once for all contracts."""

from collections.abc import Callable
from contextlib import suppress
from functools import cached_property, partial

import numpy as np

from cdoprice.errors import DealError
from cdoprice.kernels.arrays import Floats
from cdoprice.market.market import Market
from cdoprice.market.quotes import CdsQuotes
from cdoprice.market.shifts import (
    HeldBasis,
    IndexSpreadShift,
    IntensityShift,
    NameSpreadShift,
    RateShift,
    RecoveryShift,
    Shift,
    shift_market,
)
from cdoprice.terms.dates import tenor_label

BASIS_POINT, PERCENT = 1e-4, 0.01
SPREAD_STEP, MARKET_STEP = 1e-6, 1e-5


def derivative(function: Callable[[float], Floats], step: float) -> Floats:
    """Return the slope at 0 by a central difference, or from one side if the other is out of range.

    All three formulas have an error of the order of the step's square.
    """
    with suppress(DealError):
        return (function(step) - function(-step)) / (2 * step)
    with suppress(DealError):
        return (4 * function(step) - function(2 * step) - 3 * function(0.0)) / (2 * step)
    return (3 * function(0.0) + function(-2 * step) - 4 * function(-step)) / (2 * step)


class MarketMoves:
    """The shifted copies of one market. Each is built on first use and then kept.

    A *move* is a change in the intensities, shaped like ``hazards.rates``. A ``tenor`` is the
    position of a quote, or None for all of them.
    """

    def __init__(self, market: Market) -> None:
        self.market = market
        self._shifted: dict[tuple[object, ...], Market] = {}

    def _shift(self, key: tuple[object, ...], market: Market, *shifts: Shift) -> Market:
        if key not in self._shifted:
            self._shifted[key] = shift_market(market, *shifts)
        return self._shifted[key]

    @cached_property
    def _in_spreads(self) -> Market:
        """The market with its upfronts converted once, and not again for each spread shift."""
        return self.market.quoted_in_spreads()

    @property
    def quoted(self) -> bool:
        """Whether quotes tie the intensities to the rates and the recoveries."""
        quotes = self.market.quotes
        return isinstance(quotes.credit, CdsQuotes) or isinstance(quotes.index, CdsQuotes)

    @property
    def name_tenors(self) -> list[str]:
        """The labels of the tenors of the names' quotes, or else of their intensities."""
        if isinstance(credit := self.market.quotes.credit, CdsQuotes):
            return [tenor_label(tenor) for tenor in credit.tenors]
        knots = [tenor_label(knot) for knot in credit.knots.tolist()]
        return [*knots, f"after {knots[-1]}" if knots else "all"]

    def with_rates(self, step: float) -> Market:
        """Return the market with every interest rate moved, on the same credit quotes."""
        return self._shift(("rates", step), self.market, RateShift(step))

    def with_recoveries(self, step: float) -> Market:
        """Return the market with every recovery moved, on the same credit quotes."""
        shift = RecoveryShift(step, may_be_negative=True)
        return self._shift(("recoveries", step), self.market, shift)

    def with_names(self, tenor: int | None, step: float) -> Market:
        """Return the market with every name's spread or intensity moved, and the basis held."""
        amount = _at_tenor(tenor, self.market.name_hazards.rates.shape[1], step)
        has_quotes = isinstance(self.market.quotes.credit, CdsQuotes)
        shift = NameSpreadShift(amount) if has_quotes else IntensityShift(amount)
        return self._shift(("names", tenor, step), self._in_spreads, shift, HeldBasis())

    def with_index(self, tenor: int | None, step: float) -> Market:
        """Return the market with the index's spread moved, and the basis solved again."""
        index = self.market.quotes.index
        assert isinstance(index, CdsQuotes)
        shift = IndexSpreadShift(_at_tenor(tenor, len(index.maturities), step))
        return self._shift(("index", tenor, step), self._in_spreads, shift)

    @property
    def intensity(self) -> Floats:
        """The move of 0.0001 more on every intensity."""
        return np.full(self.market.hazards.rates.shape, BASIS_POINT)

    @cached_property
    def spread(self) -> Floats | None:
        """The move for 1 bp more on every name's spreads, or None if the names have no quotes."""
        if not isinstance(self.market.quotes.credit, CdsQuotes):
            return None
        return per_basis_point(partial(self.with_names, None))


def per_basis_point(shifted: Callable[[float], Market]) -> Floats:
    """Return the change in the intensities for 1 bp of a spread shift."""
    return BASIS_POINT * derivative(lambda step: shifted(step).hazards.rates, SPREAD_STEP)


def _at_tenor(tenor: int | None, tenors: int, step: float) -> Floats | float:
    """Return the amounts that move one of the tenors by the step, or all of them."""
    return step if tenor is None else np.where(np.arange(tenors) == tenor, step, 0.0)

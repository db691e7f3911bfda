"""Small changes in the market, which every contract on it shares."""

from collections.abc import Callable
from contextlib import suppress
from functools import cached_property

import numpy as np

from cdoprice.errors import DealError
from cdoprice.kernels.arrays import Floats
from cdoprice.market.market import Market
from cdoprice.market.quotes import CdsQuotes

BASIS_POINT, PERCENT = 1e-4, 0.01
SPREAD_STEP = 1e-6


def derivative(at: Callable[[float], Floats], step: float) -> Floats:
    """By central differences, or from one side where the other is out of range."""
    with suppress(DealError):
        return (at(step) - at(-step)) / (2 * step)
    with suppress(DealError):
        return (4 * at(step) - at(2 * step) - 3 * at(0.0)) / (2 * step)
    return (3 * at(0.0) + at(-2 * step) - 4 * at(-step)) / (2 * step)


class MarketMoves:
    """A *move* is a change in the intensities, shaped like ``hazards.rates``."""

    def __init__(self, market: Market) -> None:
        self.market = market
        self._built: dict[tuple[str, float], Market] = {}

    @property
    def quoted(self) -> bool:
        """Whether quotes tie the intensities to the rates and the recoveries."""
        return any(
            isinstance(q, CdsQuotes) for q in (self.market.quotes.credit, self.market.quotes.index)
        )

    def with_rates(self, step: float) -> Market:
        """Every rate moved, on the same credit quotes."""
        if ("rates", step) not in self._built:
            rates = self.market.quotes.rates
            self._built["rates", step] = self.market.requoted(
                rates=rates._replace(shift=rates.shift + step)
            )
        return self._built["rates", step]

    def with_recoveries(self, step: float) -> Market:
        """Every recovery moved, on the same credit quotes."""
        if ("recoveries", step) not in self._built:
            pool = self.market.quotes.pool
            if (pool.share < step).any():
                raise DealError("cannot rise above 1", "portfolio.recovery")
            self._built["recoveries", step] = self.market.requoted(pool=pool.shifted(-step))
        return self._built["recoveries", step]

    @property
    def intensity(self) -> Floats:
        return np.full(self.market.hazards.rates.shape, BASIS_POINT)

    @cached_property
    def spread(self) -> Floats | None:
        """For 1 bp more on every name's spreads, with the index basis held."""
        if (spreads := self.market.name_spreads()) is None:
            return None

        def at(step: float) -> Floats:
            moved = spreads._replace(values=spreads.values + step)
            return self.market.requoted(credit=moved, index=self.market.basis).hazards.rates

        return BASIS_POINT * derivative(at, SPREAD_STEP)

"""Small changes in the market, which every contract on it shares."""

from collections.abc import Callable
from contextlib import suppress
from functools import cached_property, partial

import numpy as np

from cdoprice.errors import DealError
from cdoprice.kernels.arrays import Floats
from cdoprice.market.hazards import Hazards
from cdoprice.market.market import Market
from cdoprice.market.quotes import CdsQuotes
from cdoprice.terms.dates import tenor_label

BASIS_POINT, PERCENT = 1e-4, 0.01
SPREAD_STEP, MARKET_STEP = 1e-6, 1e-5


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
            if (pool.lgd < step).any():
                raise DealError("cannot rise above 1", "portfolio.recovery")
            self._built["recoveries", step] = self.market.requoted(pool=pool.shifted(-step))
        return self._built["recoveries", step]

    @cached_property
    def _spreads(self) -> dict[str, CdsQuotes | None]:
        return {"credit": self.market.name_spreads(), "index": self.market.index_spreads()}

    @property
    def name_tenors(self) -> list[str]:
        """Of the names' quotes, or else of their intensities."""
        if spreads := self._spreads["credit"]:
            return [tenor_label(tenor) for tenor in spreads.tenors]
        knots = [tenor_label(knot) for knot in self.market.name_hazards.knots.tolist()]
        return [*knots, f"after {knots[-1]}" if knots else "all"]

    def with_names(self, tenor: int | None, step: float) -> Market:
        """Every name's quote at one tenor, or at all, moved with the index basis held."""
        if (key := (f"names {tenor}", step)) not in self._built:
            credit: CdsQuotes | Hazards
            if spreads := self._spreads["credit"]:
                credit = spreads._replace(values=_moved(spreads.values, tenor, step))
            else:
                hazards = self.market.name_hazards
                credit = hazards._replace(rates=_moved(hazards.rates, tenor, step))
            self._built[key] = self.market.requoted(credit=credit, index=self.market.basis)
        return self._built[key]

    def with_index(self, tenor: int | None, step: float) -> Market:
        """The index's quote at one tenor, or at all, moved with the basis solved again."""
        if (key := (f"index {tenor}", step)) not in self._built:
            spreads = self._spreads["index"]
            assert spreads
            moved = spreads._replace(values=_moved(spreads.values, tenor, step))
            self._built[key] = self.market.requoted(index=moved)
        return self._built[key]

    @property
    def intensity(self) -> Floats:
        return np.full(self.market.hazards.rates.shape, BASIS_POINT)

    @cached_property
    def spread(self) -> Floats | None:
        """For 1 bp more on every name's spreads, with the index basis held."""
        if self._spreads["credit"] is None:
            return None
        return per_basis_point(partial(self.with_names, None))


def per_basis_point(moved: Callable[[float], Market]) -> Floats:
    """The move that goes with 1 bp on some spreads."""
    return BASIS_POINT * derivative(lambda step: moved(step).hazards.rates, SPREAD_STEP)


def _moved(values: Floats, tenor: int | None, step: float) -> Floats:
    return values + step * (1 if tenor is None else np.arange(values.shape[1]) == tenor)

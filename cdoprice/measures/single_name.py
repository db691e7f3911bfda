"""Find the sensitivities of contracts on one name each, from their legs in closed form."""

from collections.abc import Callable

import numpy as np

from cdoprice.kernels.arrays import Floats
from cdoprice.market.hazards import Hazards
from cdoprice.market.market import Market
from cdoprice.measures.bumps import Repricer
from cdoprice.measures.moves import BASIS_POINT, MARKET_STEP, SPREAD_STEP, MarketMoves, derivative
from cdoprice.pricing.contract import SingleNameLegs
from cdoprice.pricing.model import Model
from cdoprice.pricing.valuation import Valuation


class SingleName(Repricer):
    """The repricer for contracts on one name each, such as CDS.

    No contract depends on another name, so all names can move at once.
    """

    recovery_step = rate_step = MARKET_STEP

    def __init__(self, valuation: Valuation, moves: MarketMoves) -> None:
        super().__init__(valuation, moves)
        self._today = self._closed_form(self.market)

    def _closed_form(self, market: Market) -> SingleNameLegs:
        contracts = self.valuation.contracts
        return contracts[0].single_name_legs(contracts, contracts[0].payout_market(market))

    def _place_under_names(self, changes: Floats) -> Floats:
        """Spread ``[leg, contract]`` out to ``[leg, contract, name]``."""
        by_name = np.zeros((*changes.shape, len(self.market.pool.loss)))
        by_name[:, np.arange(changes.shape[1]), self._today.names] = changes
        return by_name

    def legs(self, market: Market | None = None, model: Model | None = None) -> Floats:
        """Return the legs in this market, as ``[leg, contract]``. The model has no effect."""
        market = market or self.market
        # A shift of the index alone changes nothing that these contracts depend on.
        is_unmoved = (
            market.name_hazards is self.market.name_hazards
            and market.discount is self.market.discount
            and market.quotes.pool is self.market.quotes.pool
            and market.quotes.defaulted is self.market.quotes.defaulted
        )
        return (self._today if is_unmoved else self._closed_form(market)).legs

    def total_delta(self, move: Floats) -> Floats:
        """Return the legs' first-order change as all names make the move together.

        ``move`` must be the same in every piece, as the name's own curve has other knots.
        """
        knots, rates = self.market.name_hazards.knots, self.market.name_hazards.rates

        def legs(step: float) -> Floats:
            return self.legs(self.market.with_hazards(Hazards(knots, rates + step * move[:, :1])))

        return derivative(legs, SPREAD_STEP / BASIS_POINT)

    def deltas(self, move: Floats) -> Floats:
        return self._place_under_names(self.total_delta(move))

    def total_quote_delta(self, shifted: Callable[[float], Market]) -> Floats:
        return BASIS_POINT * derivative(lambda step: self.legs(shifted(step)), SPREAD_STEP)

    def quote_deltas(self, shifted: Callable[[float], Market]) -> Floats:
        return self._place_under_names(self.total_quote_delta(shifted))

    def jump_to_default(self) -> Floats:
        default_leg, premium_leg = self._today.legs
        change = np.array([self._today.paid_on_default - default_leg, -premium_leg])
        return self._place_under_names(change)

    def correlation_slope(self) -> Floats | None:
        has_correlation = self.valuation.model.copula.correlation_parameter is not None
        return np.zeros_like(self._today.legs) if has_correlation else None

    def point_slopes(self) -> dict[float, Floats]:
        return {}

    def skew_slopes(self) -> dict[float, Floats]:
        return {}

"""An index's base correlations, moved to a bespoke pool.

A bespoke strike takes an index strike's correlation when, at that correlation and at maturity, the
two have the same *measure*. Each rule is one measure.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from cdoprice.contracts.contract import TrancheContract
from cdoprice.engines import BENCHMARK
from cdoprice.errors import PricingError
from cdoprice.market.market import Market
from cdoprice.pricing.model import Model
from cdoprice.pricing.tranches import tranche_curves
from cdoprice.pricing.write_downs import Effort
from cdoprice.terms.copula import Copula

_LOWEST_STRIKE = 1e-7


class Pool(NamedTuple):
    """Each measure rises with the strike. ``years`` is the maturity."""

    market: Market
    model: Model
    years: float

    def _expected_loss(self) -> float:
        default = self.market.hazards.default_probabilities(np.array([self.years]))[0]
        if (mean := float(default @ self.market.pool.loss)) <= 0:
            raise PricingError("a pool with no expected loss cannot be mapped")
        return mean

    def _slice_loss(self, attach: float, detach: float, correlation: float) -> float:
        model = self.model.with_copula(Copula(correlation=correlation)).with_settings(
            method=BENCHMARK
        )
        layer = TrancheContract(attach=attach, detach=detach, amortises=False, maturity=self.years)
        found = tranche_curves([layer], self.market, model, np.array([self.years]), Effort(1e-7))
        return float(found.lost[0, 0])

    def tlp(self, strike: float, correlation: float) -> float:
        """The base tranche's share of the pool's expected loss."""
        return self._slice_loss(0.0, strike, correlation) * strike / self._expected_loss()

    def atm(self, strike: float, correlation: float) -> float:
        """What is left below the strike, over the pool's expected loss."""
        return max(strike - self.market.lost, 0) / self._expected_loss()

    def probability(self, strike: float, correlation: float) -> float:
        """The chance of a loss under the strike, averaged over one default so that it is smooth."""
        pool = self.market.pool
        half = float(pool.loss.sum() / max(np.count_nonzero(pool.loss), 1)) / 2
        low = max(strike - half, self.market.lost)
        if strike + half <= low + _LOWEST_STRIKE:
            return 0.0
        reached = self._slice_loss(low, strike + half, correlation)
        return (1 - reached) * (strike + half - low) / (2 * half)


def mapped_strikes(
    skew: Mapping[float, float], index: Pool, bespoke: Pool, rule: str
) -> dict[float, float]:
    """Each bespoke strike's index strike. A point that no bespoke strike matches is left out."""
    measure, mapped = getattr(Pool, rule), {}

    def gap(strike: float, correlation: float, wanted: float) -> float:
        return float(measure(bespoke, strike, correlation) - wanted)

    for strike, correlation in sorted(skew.items()):
        given = correlation, measure(index, max(strike, _LOWEST_STRIKE), correlation)
        if gap(_LOWEST_STRIKE, *given) < 0 and gap(1.0, *given) > 1e-9:
            mapped[float(brentq(gap, _LOWEST_STRIKE, 1, given, xtol=1e-9))] = strike
    if not mapped:
        raise PricingError(f"the {rule} rule maps no point of the index's skew into this pool")
    return mapped

"""An index's base correlations, moved to a bespoke pool by tranche loss proportion.

A bespoke strike takes an index strike's correlation when, at that correlation, the two base
tranches hold the same share of their pools' expected losses at maturity.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from cdoprice.contracts.contract import TrancheContract
from cdoprice.copulas import build_copula
from cdoprice.engines import BENCHMARK
from cdoprice.engines.base import Settings
from cdoprice.errors import PricingError
from cdoprice.market.market import Market
from cdoprice.pricing.model import Model
from cdoprice.pricing.tranches import tranche_curves
from cdoprice.pricing.write_downs import Effort
from cdoprice.terms.copula import Copula
from cdoprice.terms.dates import Maturity


class Pool(NamedTuple):
    market: Market
    maturity: Maturity
    settings: Settings

    def loss_share(self, strike: float, correlation: float, less: float = 0.0) -> float:
        market, times = self.market, np.array([self.market.conventions.years(self.maturity)])
        mean = float(market.hazards.default_probabilities(times)[0] @ market.pool.loss)
        if mean <= 0:
            raise PricingError("a pool with no expected loss has no tranche loss proportions")
        copula = build_copula(Copula(correlation=correlation), len(market.pool.loss))
        model = Model(copula, self.settings._replace(method=BENCHMARK))
        base = TrancheContract(
            attach=0.0, detach=max(strike, 1e-7), amortises=False, maturity=self.maturity
        )
        found = tranche_curves([base], market, model, times, Effort(1e-7))
        return float(found.lost[0, 0]) * strike / mean - less


def mapped_curve(curve: Mapping[float, float], index: Pool, bespoke: Pool) -> dict[float, float]:
    mapped = {}
    for strike, correlation in sorted(curve.items()):
        wanted = index.loss_share(strike, correlation)
        if 0 < wanted < 1 - 1e-9:
            point = brentq(bespoke.loss_share, 1e-7, 1, (correlation, wanted), xtol=1e-9)
            mapped[float(point)] = correlation
    if not mapped:
        raise PricingError("no point of the base correlation curve lies inside the index's losses")
    return mapped

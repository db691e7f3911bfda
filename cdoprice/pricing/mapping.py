"""An index's base correlations, moved to a bespoke pool by tranche loss proportion.

A bespoke strike takes an index strike's correlation when, at that correlation, the two base
tranches hold the same share of their pools' expected losses at maturity.
"""

from dataclasses import replace

from scipy.optimize import brentq

from cdoprice.engines import BENCHMARK
from cdoprice.model.copula import Copula
from cdoprice.model.deal import Deal
from cdoprice.model.errors import DealError, PricingError
from cdoprice.pricing.layers import erosion, loss_side
from cdoprice.pricing.setup import Setup, settings_for

_KEY = "copula.index"


def mapped_curve(deal: Deal) -> Copula:
    """The deal's own ``correlations`` are the index's curve; without them, the index deal's are."""
    index = deal.copula.parameters["index"]
    if not isinstance(index, Deal):
        raise DealError("expected the index's deal", _KEY)
    curve = deal.copula.parameters.get("correlations", index.copula.parameters.get("correlations"))
    if curve is None:
        raise DealError("the index deal has no base correlations; calibrate it first", _KEY)
    bespoke = Setup(replace(deal, copula=Copula(deal.copula.type, correlations=curve)))
    with index.located():
        standard = Setup(index)
    mapped = {}
    for strike, correlation in sorted(bespoke.copula.values["correlations"].items()):
        wanted = _loss_share(strike, standard, correlation)
        if 0 < wanted < 1 - 1e-9:
            point = brentq(_loss_share, 1e-7, 1, (bespoke, correlation, wanted), xtol=1e-9)
            mapped[float(point)] = correlation
    if not mapped:
        raise PricingError("no point of the base correlation curve lies inside the index's losses")
    return Copula(deal.copula.type, correlations=mapped)


def _loss_share(strike: float, setup: Setup, correlation: float, less: float = 0.0) -> float:
    base = setup.but(Copula("gaussian", correlation=correlation), [(0.0, max(strike, 1e-7))])
    base.default = setup.default[-1:]
    mean = float(base.default[0] @ base.pool.loss)
    if mean <= 0:
        raise PricingError("a pool with no expected loss has no tranche loss proportions")
    found = erosion(base, loss_side(base), settings_for(setup.deal, BENCHMARK), 1e-7, False)
    return float(found.values[0, 0]) * strike / mean - less

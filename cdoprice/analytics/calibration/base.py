"""Base correlations, bootstrapped from the most junior quote up."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from cdoprice.analytics.calibration.quotes import Fit, Quote, Quotes
from cdoprice.contracts.contract import TrancheContract
from cdoprice.errors import DealError, PricingError
from cdoprice.kernels.arrays import Floats
from cdoprice.pricing.valuation import Valuation
from cdoprice.terms.copula import Copula


class _Skew:
    """One maturity's points solved so far, and the base tranches priced on the way."""

    def __init__(self, found: Valuation) -> None:
        self._found = found
        self.points: dict[float, float] = {}
        self._priced: dict[tuple[float, float], Floats] = {}
        tranches = [c for c in found.contracts if isinstance(c, TrancheContract)]
        narrowest = min((t.detach - t.attach) / t.detach for t in tranches)
        self._effort = found.effort._replace(allowed_error=found.effort.allowed_error * narrowest)

    def _base(self, like: TrancheContract, point: float, correlation: float) -> Floats:
        """``[date, 3]``: the amounts lost, written down and outstanding today, up to the point."""
        if (point, correlation) not in self._priced:
            out = np.zeros((len(self._found.dates.legs.times), 3))
            if point > 0:
                alone = self._found._replace(contracts=[replace(like, attach=0.0, detach=point)])
                model = alone.model.with_copula(Copula(correlation=correlation))
                curves = alone.again(model=model, effort=self._effort).curves
                out[:, :1], out[:, 1:2], out[:, 2:] = curves[:3]
            self._priced[point, correlation] = out * point
        return self._priced[point, correlation]

    def legs(self, tranche: TrancheContract, correlation: float) -> tuple[float, float]:
        """With this correlation at the tranche's detachment point."""
        attach, detach = tranche.attach, tranche.detach
        curve = self.points | {detach: correlation}
        lower = float(np.interp(attach, list(curve), list(curve.values()))) if attach else 0.0
        layer = self._base(tranche, detach, correlation) - self._base(tranche, attach, lower)
        layer /= detach - attach
        default, premium = self._found.dates.legs.values(layer[:, :1], layer[:, 1:2], layer[0, 2:])
        return float(default[0]), float(premium[0])

    def residual_bp(self, quote: Quote, tranche: TrancheContract, correlation: float) -> float:
        return quote.residual_bp(*self.legs(tranche, correlation))


def fit_base(quotes: Quotes) -> Fit:
    if len(quotes.valuations) > 1:
        raise DealError("the quotes have several maturities", "tranches")
    warnings: list[str] = []
    points = _fit_skew(quotes, quotes.valuations[0], warnings)
    at_detach = np.interp([t.detach for t in quotes.tranches], [*points], [*points.values()])
    fields = [{"base_correlation": correlation} for correlation in at_detach.tolist()]
    return Fit(Copula("base-correlation", correlations=points), fields, warnings)


def _fit_skew(quotes: Quotes, found: Valuation, warnings: list[str]) -> dict[float, float]:
    skew, market = _Skew(found), found.market
    worst = market.lost + market.pool.worst.sum()
    good_enough = found.model.settings.tolerance_bp / 10
    pairs = [(quotes.each[at], quotes.tranches[quotes.places[at]]) for at in found.places]
    for quote, tranche in sorted(pairs, key=lambda pair: (pair[1].detach, pair[1].attach)):
        residual = partial(skew.residual_bp, quote, tranche)
        last = next(reversed(skew.points.values()), 0.25)
        if tranche.detach in skew.points or tranche.detach <= market.lost:
            warnings.append(f"{tranche.label} adds no point to the curve, so it is not fitted")
        elif tranche.detach >= worst * (1 - 1e-12) and skew.points:
            if abs(residual(last)) > 10 * good_enough:
                why = "it detaches above the largest loss, so the quotes below it fix its price"
                only = [skew.legs(tranche, last)]
                warnings.append(f"{quote.out_of_reach(only, 'base correlation')}: {why}")
        elif (root := _root(residual, last, good_enough)) is not None:
            skew.points[min(tranche.detach, 1.0)] = root
        else:
            ends = [skew.legs(tranche, correlation) for correlation in (0.0, 1.0)]
            raise PricingError(quote.out_of_reach(ends, "base correlation"))
    if not skew.points:
        raise DealError("no quoted tranche depends on the correlation", "tranches")
    return skew.points


def _root(residual: Callable[[float], float], guess: float, good_enough: float) -> float | None:
    """A few secant steps from the last point's correlation; failing those, a bracket on 0 to 1."""
    before, now = guess, guess + (0.08 if guess < 0.9 else -0.08)
    for _ in range(10):
        if abs(residual(now)) <= good_enough:
            return now
        if residual(now) == residual(before):
            break
        step = residual(now) * (now - before) / (residual(now) - residual(before))
        before, now = now, min(max(now - step, now / 4), (3 + now) / 4)
    for end in (0.0, 1.0):
        if abs(residual(end)) <= good_enough:
            return end
    if residual(0.0) * residual(1.0) > 0:
        return None
    from scipy.optimize import brentq

    return float(brentq(residual, 0.0, 1.0, xtol=1e-12))

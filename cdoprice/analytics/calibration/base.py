"""Base correlations, bootstrapped from the most junior quote up."""

from collections.abc import Callable
from functools import partial

import numpy as np

from cdoprice.analytics.calibration.quotes import Fit, Quotes
from cdoprice.kernels.arrays import Floats
from cdoprice.model.copula import Copula
from cdoprice.model.errors import DealError, PricingError
from cdoprice.model.tranche import span_label
from cdoprice.pricing.valuation import loss_error, tranche_flows


class _Curve:
    """The points solved so far, and the base tranches priced on the way."""

    def __init__(self, quotes: Quotes) -> None:
        self.quotes = quotes
        self.points: dict[float, float] = {}
        self._priced: dict[tuple[float, float], Floats] = {}
        narrowest = min((detach - attach) / detach for attach, detach in quotes.spans)
        self._error = loss_error(quotes.setup, quotes.settings) * narrowest

    def _base(self, point: float, correlation: float) -> Floats:
        """``[date, 3]``: the amounts lost, gone and outstanding today, from 0 to the point."""
        if (point, correlation) not in self._priced:
            out = np.zeros((len(self.quotes.setup.default), 3))
            if point > 0:
                setup = self.quotes.setup.but(Copula(correlation=correlation), [(0.0, point)])
                flows = tranche_flows(setup, self.quotes.settings, self._error)
                out[:, :1], out[:, 1:2], out[:, 2:] = flows.lost, flows.gone, flows.start
            self._priced[point, correlation] = out * point
        return self._priced[point, correlation]

    def legs(self, quote: int, correlation: float) -> tuple[Floats, Floats]:
        """Of the quote, with this correlation at its detachment point."""
        attach, detach = self.quotes.spans[quote]
        curve = self.points | {detach: correlation}
        lower = float(np.interp(attach, list(curve), list(curve.values()))) if attach else 0.0
        layer = (self._base(detach, correlation) - self._base(attach, lower)) / (detach - attach)
        return self.quotes.setup.legs.values(layer[:, :1], layer[:, 1:2], layer[0, 2:])

    def residual_bp(self, quote: int, correlation: float) -> float:
        return float(self.quotes.residuals_bp(*self.legs(quote, correlation), quote)[0])


def fit_base(quotes: Quotes) -> Fit:
    curve, notes, setup = _Curve(quotes), [], quotes.setup
    worst = setup.lost + setup.pool.worst.sum()
    good_enough = quotes.settings.tolerance_bp / 10
    for quote in sorted(range(len(quotes.spans)), key=lambda at: quotes.spans[at][::-1]):
        attach, detach = quotes.spans[quote]
        residual = partial(curve.residual_bp, quote)
        last = next(reversed(curve.points.values()), 0.25)
        if detach in curve.points or detach <= setup.lost:
            notes.append(
                f"{span_label(attach, detach)} adds no point to the curve, so it is not fitted"
            )
        elif detach >= worst * (1 - 1e-12) and curve.points:
            if abs(residual(last)) > 10 * good_enough:
                only = [(float(d[0]), float(p[0])) for d, p in [curve.legs(quote, last)]]
                why = "it detaches above the largest loss, so the quotes below it fix its price"
                notes.append(f"{quotes.out_of_reach(quote, only, 'base correlation')}: {why}")
        elif (root := _root(residual, last, good_enough)) is not None:
            curve.points[min(detach, 1.0)] = root
        else:
            ends = [
                (float(d[0]), float(p[0])) for d, p in (curve.legs(quote, c) for c in (0.0, 1.0))
            ]
            raise PricingError(quotes.out_of_reach(quote, ends, "base correlation"))
    if not curve.points:
        raise DealError("no quoted tranche depends on the correlation", "tranches")
    at_detach = np.interp(
        [d for _, d in quotes.whole_deal.spans], [*curve.points], [*curve.points.values()]
    )
    fields = [{"base_correlation": correlation} for correlation in at_detach.tolist()]
    return Fit(Copula("base-correlation", correlations=curve.points), fields, notes)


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

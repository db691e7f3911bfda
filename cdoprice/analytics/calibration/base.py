"""Base correlations, bootstrapped from the most junior quote up."""

from collections.abc import Callable, Mapping
from functools import partial

import numpy as np

from cdoprice.analytics.calibration.quotes import (
    Fit,
    QuotedContract,
    QuotedContracts,
    base_tranche,
    quotes_in,
    span_of,
)
from cdoprice.copulas.base_correlation import correlations_at, skew_at
from cdoprice.errors import DealError, PricingError
from cdoprice.kernels.arrays import Floats
from cdoprice.notices import Notice, NoticeKind
from cdoprice.pricing.contract import Contract
from cdoprice.pricing.valuation import Valuation
from cdoprice.recoveries.levels import most_taken
from cdoprice.terms.copula import Copula

_FIXED_BY_OTHERS = "it detaches above the largest loss, so the quotes below it fix its price"
_MARK_DOWN = "; for a senior quote, try portfolio.recovery_model: markdown"
_QUOTED_BP = 0.5


class _Skew:
    """One maturity's points solved so far, and the base tranches priced on the way."""

    def __init__(self, found: Valuation) -> None:
        self._found = found
        self.points: dict[float, float] = {}
        self._priced: dict[tuple[float, float], Floats] = {}
        narrowest = min((d - a) / d for a, d in map(span_of, found.contracts))
        self._effort = found.effort._replace(allowed_error=found.effort.allowed_error * narrowest)

    def _base(self, like: Contract, point: float, correlation: float) -> Floats:
        """``[date, 3]``: the amounts lost, written down and outstanding today, up to the point."""
        if (point, correlation) not in self._priced:
            out = np.zeros((len(self._found.dates.legs.times), 3))
            if point > 0:
                alone = self._found._replace(contracts=[base_tranche(like, point)])
                model = alone.model.with_copula(Copula(correlation=correlation))
                curves = alone.again(model=model, effort=self._effort).curves
                out[:, :1], out[:, 1:2], out[:, 2:] = curves[:3]
            self._priced[point, correlation] = out * point
        return self._priced[point, correlation]

    def legs(self, tranche: Contract, point: float, correlation: float) -> tuple[float, float]:
        """With this correlation at a point that is no lower than those solved."""
        attach, detach = span_of(tranche)
        lower = (
            float(correlations_at(self.points | {point: correlation}, [attach])[0])
            if attach
            else 0.0
        )
        layer = self._base(tranche, detach, correlation) - self._base(tranche, attach, lower)
        layer /= detach - attach
        default, premium = self._found.dates.legs.values(layer[:, :1], layer[:, 1:2], layer[0, 2:])
        return float(default[0]), float(premium[0])

    def residual_bp(
        self, quote: QuotedContract, tranche: Contract, point: float, correlation: float
    ) -> float:
        return quote.residual_bp(*self.legs(tranche, point, correlation))


def fit_base(quotes: QuotedContracts) -> Fit:
    """One skew, or a surface if the quotes have several maturities."""
    warnings: list[str] = []
    skews = {v.contracts[0].maturity: fit_skew(v, warnings) for v in quotes.valuations}
    ends = sorted(skews, key=quotes.market.conventions.years)
    fitted = {end: skews[end] for end in ends} if len(ends) > 1 else skews[ends[0]]
    fields = [
        {
            "base_correlation": float(
                correlations_at(skew_at(fitted, t.maturity), [span_of(t)[1]])[0]
            )
        }
        for t in quotes.tranches
    ]
    return Fit(Copula("base-correlation", correlations=fitted), fields, warnings)


def fit_skew(
    found: Valuation, warnings: list[str], guesses: Mapping[float, float] | None = None
) -> dict[float, float]:
    """Of one maturity's quoted tranches. Each fits the correlation at its detachment point.

    No correlation affects a point above the largest loss. A tranche that detaches there fits its
    attachment point instead, if no other quote has.
    """
    skew, market, model = _Skew(found), found.market, found.model
    live = market.pool.nominal > 0
    worst = market.lost + (
        most_taken(market.pool, live, model.recovery, False)
        if model.recovery
        else market.pool.worst.sum()
    )
    good_enough = model.settings.tolerance_bp / 10
    pairs = [(q, q.contract) for q in quotes_in(found)]
    for quote, tranche in sorted(
        pairs, key=lambda pair: (span_of(pair[1])[1], pair[1].is_linear, span_of(pair[1])[0])
    ):
        attach, detach = span_of(tranche)
        top, last = next(reversed(skew.points.items()), (0.0, 0.25))
        beyond = detach >= worst * (1 - 1e-12) and bool(skew.points)
        point = attach if beyond and not tranche.is_linear else min(detach, 1.0)
        residual = partial(skew.residual_bp, quote, tranche, point)
        if tranche.is_linear and skew.points:
            if abs(residual(last)) > _QUOTED_BP:
                only = [skew.legs(tranche, point, last)]
                warnings.append(
                    f"{quote.out_of_reach(only, 'base correlation')}: only the index level moves it"
                )
        elif detach in skew.points or detach <= market.lost:
            warnings.append(f"{tranche.label} adds no point to the curve, so it is not fitted")
        elif beyond and not top < point < worst:
            if abs(skew.residual_bp(quote, tranche, top, last)) > 10 * good_enough:
                only = [skew.legs(tranche, top, last)]
                miss = quote.out_of_reach(only, "base correlation")
                warnings.append(
                    Notice(f"{miss}: {_FIXED_BY_OTHERS}", NoticeKind.QUOTE_FIXED_BY_OTHERS)
                    if point < worst
                    else f"{miss}: no loss reaches it{_MARK_DOWN}"
                )
        elif (root := _root(residual, last, (guesses or {}).get(point), good_enough)) is not None:
            skew.points[point] = root
        else:
            ends = [skew.legs(tranche, point, correlation) for correlation in (0.0, 1.0)]
            cause = quote.out_of_reach(ends, "base correlation")
            if attach and not model.recovery and max(residual(0.0), residual(1.0)) < 0:
                cause += _MARK_DOWN
            if not beyond:
                raise PricingError(cause)
            warnings.append(cause)
    if not skew.points:
        raise DealError("no quoted tranche depends on the correlation", "tranches")
    return skew.points


def _root(
    residual: Callable[[float], float], last: float, guess: float | None, good_enough: float
) -> float | None:
    """A few secant steps from a guess or the last point's correlation; then a bracket on 0 to 1."""
    before, stride = (last, 0.08) if guess is None else (guess, 0.002)
    now = before + (stride if before < 0.9 else -stride)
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

"""Bootstrap base correlations from the most junior quote up.

A tranche from A to D is the base tranche from 0 to D, less that from 0 to A. Each base tranche is
priced by a Gaussian copula at the correlation of its own point. The quotes below A have fixed that
at A, so each quote leaves one unknown. One maturity's correlations are called a skew.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import partial

import numpy as np

from cdoprice.analytics.calibration.quotes import (
    Fit,
    LegValues,
    QuotedContract,
    QuotedContracts,
    base_tranche,
    quotes_in,
    require_like_terms,
    span_of,
)
from cdoprice.copulas.base_correlation import correlations_at, skew_at
from cdoprice.errors import DealError, PricingError
from cdoprice.kernels.arrays import Floats
from cdoprice.notices import Notice, NoticeKind
from cdoprice.pricing.contract import Contract
from cdoprice.pricing.valuation import Valuation
from cdoprice.recoveries.levels import largest_total
from cdoprice.terms.copula import Copula
from cdoprice.terms.dates import Maturity

_FIXED_BY_OTHERS = "it detaches above the largest loss, so the quotes below it fix its price"
_TRY_MARKDOWN = "; for a senior quote, try portfolio.recovery_model: markdown"
_INDEX_MISS_BP = 0.5
"""A 0-100% quote that is missed by more than this gets a warning."""
_FIRST_CORRELATION = 0.25
_SECANT_STEPS = 10


class _Skew:
    """One maturity's skew while it is being bootstrapped.

    ``points`` maps each detachment point solved so far to its correlation, in ascending order.
    """

    def __init__(self, valuation: Valuation) -> None:
        self._valuation = valuation
        self.points: dict[float, float] = {}
        self._base_amounts: dict[tuple[float, float], Floats] = {}
        # A thin tranche is a small difference of two base tranches, which magnifies their errors.
        spans = map(span_of, valuation.contracts)
        narrowest = min((detach - attach) / detach for attach, detach in spans)
        effort = valuation.effort
        self._effort = effort._replace(allowed_error=effort.allowed_error * narrowest)

    def _price_base(self, tranche: Contract, point: float, correlation: float) -> Floats:
        """Return the curves of the base tranche up to ``point``, as fractions of the pool.

        The shape is ``[date, 3]``: the amounts lost, written down, and outstanding today.
        """
        if (point, correlation) not in self._base_amounts:
            per_unit = np.zeros((len(self._valuation.dates.legs.times), 3))
            if point > 0:
                base = self._valuation._replace(contracts=[base_tranche(tranche, point)])
                model = base.model.with_copula(Copula(correlation=correlation))
                curves = base.again(model=model, effort=self._effort).curves
                per_unit[:, :1] = curves.lost
                per_unit[:, 1:2] = curves.written_down
                per_unit[:, 2:] = curves.outstanding
            self._base_amounts[point, correlation] = per_unit * point
        return self._base_amounts[point, correlation]

    def legs(self, tranche: Contract, point: float, correlation: float) -> LegValues:
        """Return the tranche's legs if the skew is extended with this correlation at ``point``."""
        attach, detach = span_of(tranche)
        attach_correlation = 0.0
        if attach:
            extended = self.points | {point: correlation}
            attach_correlation = float(correlations_at(extended, [attach])[0])
        upper = self._price_base(tranche, detach, correlation)
        lower = self._price_base(tranche, attach, attach_correlation)
        layer = (upper - lower) / (detach - attach)
        lost, written_down, outstanding = layer[:, :1], layer[:, 1:2], layer[0, 2:]
        default_leg, premium_leg = self._valuation.dates.legs.values(
            lost, written_down, outstanding
        )
        return float(default_leg[0]), float(premium_leg[0])

    def residual_bp(self, quote: QuotedContract, point: float, correlation: float) -> float:
        """Return the quote's residual if the skew is extended with this correlation at a point."""
        return quote.residual_bp(*self.legs(quote.contract, point, correlation))

    def describe_miss(self, quote: QuotedContract, point: float, *correlations: float) -> str:
        """Return a message that the quote does not fit, with its prices at these correlations."""
        legs = [self.legs(quote.contract, point, correlation) for correlation in correlations]
        return quote.describe_miss(legs, "base correlation")


def fit_base(quotes: QuotedContracts) -> Fit:
    """Fit one skew, or a surface of skews if the quotes have several maturities."""
    require_like_terms([quote.contract for quote in quotes.each])
    warnings: list[str] = []
    skews = {v.contracts[0].maturity: fit_skew(v, warnings) for v in quotes.valuations}
    maturities = sorted(skews, key=quotes.market.conventions.years)
    return base_fit({end: skews[end] for end in maturities}, quotes.tranches, warnings)


def base_fit(
    surface: Mapping[Maturity, Mapping[float, float]],
    tranches: Sequence[Contract],
    warnings: Sequence[str],
) -> Fit:
    """Return the fit that has these skews, with the correlation at which each tranche detaches."""
    fitted = surface if len(surface) > 1 else next(iter(surface.values()))
    fields = []
    for tranche in tranches:
        _, detach = span_of(tranche)
        skew = surface.get(tranche.maturity) or skew_at(fitted, tranche.maturity)
        correlation = skew[detach] if detach in skew else correlations_at(skew, [detach])[0]
        fields.append({"base_correlation": float(correlation)})
    return Fit(Copula("base-correlation", correlations=fitted), fields, warnings)


def fit_skew(
    valuation: Valuation, warnings: list[str], guesses: Mapping[float, float] | None = None
) -> dict[float, float]:
    """Return the base correlation at each point, from the quoted tranches of one maturity.

    Each quote fits the correlation at its detachment point. No correlation affects a point above
    the pool's largest loss, so a tranche that detaches there fits its attachment point instead, if
    no other quote has. A note on each quote that is left unfitted is appended to ``warnings``.
    """
    skew, model = _Skew(valuation), valuation.model
    ceiling, tolerance_bp = largest_loss(valuation), model.settings.tolerance_bp
    for quote in sorted(quotes_in(valuation), key=_seniority):
        tranche = quote.contract
        attach, detach = span_of(tranche)
        last_point, last_correlation = next(
            reversed(skew.points.items()), (0.0, _FIRST_CORRELATION)
        )
        above_all_losses = detach >= ceiling * (1 - 1e-12) and bool(skew.points)
        point = attach if above_all_losses and not tranche.is_linear else min(detach, 1.0)
        residual_bp = partial(skew.residual_bp, quote, point)
        if tranche.is_linear and skew.points:
            warnings += note_unfitted(quote, skew.legs(tranche, point, last_correlation), valuation)
        elif detach in skew.points or detach <= valuation.market.lost:
            warnings.append(f"{tranche.label} adds no point to the curve, so it is not fitted")
        elif above_all_losses and not last_point < point < ceiling:
            legs = skew.legs(tranche, last_point, last_correlation)
            warnings += note_unfitted(quote, legs, valuation)
        else:
            guess = guesses.get(point) if guesses else None
            root = _solve_correlation(residual_bp, last_correlation, guess, tolerance_bp / 10)
            if root is not None:
                skew.points[point] = root
                continue
            miss = skew.describe_miss(quote, point, 0.0, 1.0)
            if attach and not model.recovery and max(residual_bp(0.0), residual_bp(1.0)) < 0:
                miss += _TRY_MARKDOWN
            if not above_all_losses:
                raise PricingError(miss)
            warnings.append(miss)
    if not skew.points:
        raise DealError("no quoted tranche depends on the correlation", "tranches")
    return skew.points


def note_unfitted(quote: QuotedContract, legs: LegValues, valuation: Valuation) -> list[str]:
    """Return a warning if these legs miss a quote that has no correlation of its own to fit."""
    is_index = quote.contract.is_linear
    allowed_bp = _INDEX_MISS_BP if is_index else valuation.model.settings.tolerance_bp
    if abs(quote.residual_bp(*legs)) <= allowed_bp:
        return []
    miss = quote.describe_miss([legs], "base correlation")
    if is_index:
        return [f"{miss}: only the index level moves it"]
    if span_of(quote.contract)[0] < largest_loss(valuation):
        return [Notice(f"{miss}: {_FIXED_BY_OTHERS}", NoticeKind.QUOTE_FIXED_BY_OTHERS)]
    return [f"{miss}: no loss reaches it{_TRY_MARKDOWN}"]


def _seniority(quote: QuotedContract) -> tuple[float, bool, float]:
    """Return a sort key that puts junior quotes first, and 0-100% after the other top tranches."""
    attach, detach = span_of(quote.contract)
    return detach, quote.contract.is_linear, attach


def largest_loss(valuation: Valuation) -> float:
    """Return the pool's loss if every name defaults at its lowest recovery, past losses too."""
    market, recovery = valuation.market, valuation.model.recovery
    if not recovery:
        return float(market.lost + market.pool.worst.sum())
    is_live = market.pool.nominal > 0
    return market.lost + largest_total(market.pool, is_live, recovery, False)


def _solve_correlation(
    residual_bp: Callable[[float], float],
    last_correlation: float,
    guess: float | None,
    tolerance_bp: float,
) -> float | None:
    """Return a correlation at which the residual is 0, or None if there is none from 0 to 1.

    Secant steps start from the guess, or else from the correlation of the last point. If they do
    not converge, Brent's method searches the whole range.
    """
    previous, stride = (last_correlation, 0.08) if guess is None else (guess, 0.002)
    current = previous + (stride if previous < 0.9 else -stride)
    for _ in range(_SECANT_STEPS):
        residual = residual_bp(current)
        if abs(residual) <= tolerance_bp:
            return current
        change = residual - residual_bp(previous)
        if change == 0:
            break
        step = residual * (current - previous) / change
        # A step goes at most three quarters of the way to 0 or to 1.
        previous, current = current, min(max(current - step, current / 4), (3 + current) / 4)
    for end in (0.0, 1.0):
        if abs(residual_bp(end)) <= tolerance_bp:
            return end
    if residual_bp(0.0) * residual_bp(1.0) > 0:
        return None
    from scipy.optimize import brentq

    return float(brentq(residual_bp, 0.0, 1.0, xtol=1e-12))

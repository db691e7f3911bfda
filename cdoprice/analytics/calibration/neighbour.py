"""Fit base correlations quickly, by starting from the fit of a neighbouring day.

Quotes that lie end to end from 0 give the legs of each base tranche as running sums, and those
depend only on that point's correlation. So one pricing of all the quotes gives a secant step for
every point at once, and the last pricing both checks the fit and is its result. Anything unusual
is left to the bootstrap in ``base``.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from cdoprice.analytics.calibration.base import base_fit, largest_loss, note_unfitted
from cdoprice.analytics.calibration.quotes import Fit, QuotedContract, quotes_in, span_of
from cdoprice.kernels.arrays import Floats
from cdoprice.notices import NoticeKind, of_kind
from cdoprice.pricing.valuation import Valuation, value
from cdoprice.resolve.deal import ResolvedDeal
from cdoprice.terms.copula import Copula, is_surface

_MOST_STEPS = 8
_FIRST_STRIDE = 0.002
_SHORTEST_SECANT = 2e-5
"""Over a smaller change of correlation, the error of the integrals would spoil a slope."""


class _Start(NamedTuple):
    """One maturity's skew, and its base legs' slopes in the correlations, as ``[leg, point]``."""

    skew: Mapping[float, float]
    slopes: Floats | None = None


class Neighbour:
    """The latest fit in a run of days, from which the next day's starts."""

    def __init__(self) -> None:
        self._starts: list[_Start] = []

    def remember(self, copula: Copula) -> None:
        """Start the next day from these bootstrapped base correlations."""
        fitted = copula.parameters["correlations"]
        self._starts = [_Start(s) for s in (fitted.values() if is_surface(fitted) else [fitted])]

    def follow(self, resolved: ResolvedDeal) -> tuple[Fit, list[Valuation]] | None:
        """Return the day's fit with its contracts priced, or None if it needs the bootstrap."""
        contracts, market = resolved.contracts, resolved.market
        maturities = sorted({c.maturity for c in contracts}, key=market.conventions.years)
        if not (
            len(self._starts) == len(maturities) == len({c.kind for c in contracts})
            and all(contract.span for contract in contracts)
            and resolved.model.method.smooth_in_time
        ):
            return None
        starts = dict(zip(maturities, self._starts, strict=True))
        surface = {maturity: start.skew for maturity, start in starts.items()}
        model = resolved.model.with_copula(Copula("base-correlation", correlations=surface))
        valuations: list[Valuation] = []
        warnings: list[str] = []
        for first in value(contracts, market, model):
            maturity = first.contracts[0].maturity
            if not (solved := _solve_skew(first, starts[maturity], warnings)):
                return None
            valuation, starts[maturity] = solved
            valuations.append(valuation)
        self._starts = list(starts.values())
        surface = {maturity: start.skew for maturity, start in starts.items()}
        return base_fit(surface, contracts, warnings), valuations


def _solve_skew(
    valuation: Valuation, start: _Start, warnings: list[str]
) -> tuple[Valuation, _Start] | None:
    """Return one maturity priced at its fitted skew, with the next day's start; or None."""
    points, quotes = list(start.skew), quotes_in(valuation)
    chain = _find_chain(valuation, points)
    if chain is None or of_kind(valuation.curves.warnings, NoticeKind.TOLERANCE_MISSED):
        return None
    chain_quotes, widths = [quotes[place] for place in chain], np.diff([0.0, *points])
    correlations, slopes = np.array(list(start.skew.values())), start.slopes
    allowed_bp = valuation.model.settings.tolerance_bp / 10
    for _ in range(_MOST_STEPS):
        legs = valuation.legs[:, chain]
        residuals_bp = [q.residual_bp(*pair) for q, pair in zip(chain_quotes, legs.T, strict=True)]
        if max(map(abs, residuals_bp)) <= allowed_bp:
            break
        if slopes is None:
            steps = np.full(len(points), _FIRST_STRIDE)
        else:
            steps = _newton_steps(chain_quotes, widths * valuation.values[chain], slopes)
        correlations = correlations + steps
        if not ((correlations > 0) & (correlations < 1)).all():
            return None
        skew = dict(zip(points, correlations.tolist(), strict=True))
        copula = Copula("base-correlation", correlations=skew)
        valuation = valuation.again(model=valuation.model.with_copula(copula))
        base_changes = np.cumsum(widths * (valuation.legs[:, chain] - legs), axis=1)
        slopes = np.zeros_like(legs) if slopes is None else slopes.copy()
        np.divide(base_changes, steps, out=slopes, where=np.abs(steps) > _SHORTEST_SECANT)
    else:
        return None
    for place, quote in enumerate(quotes):
        if place not in chain and quote.contract.is_standard_quote:
            default_leg, premium_leg = valuation.legs[:, place].tolist()
            warnings += note_unfitted(quote, (default_leg, premium_leg), valuation)
    return valuation, _Start(dict(zip(points, correlations.tolist(), strict=True)), slopes)


def _find_chain(valuation: Valuation, points: Sequence[float]) -> list[int] | None:
    """Return the places of the quotes that lie end to end from 0, and detach at these points.

    Returns None if the bootstrap would fit other points. Only a quote for 0-100%, or for all the
    losses above the last point, may be left over.
    """
    spans = list(zip([0.0, *points], points, strict=False))
    ceiling, places = largest_loss(valuation) * (1 - 1e-12), {}
    for place, contract in enumerate(valuation.contracts):
        attach, detach = span = span_of(contract)
        if not contract.is_standard_quote or contract.is_linear:
            continue
        if span in spans and span not in places:
            places[span] = place
        elif attach != points[-1] or detach < ceiling:
            return None
    if len(places) < len(spans) or points[0] <= valuation.market.lost or points[-1] >= ceiling:
        return None
    return [places[span] for span in spans]


def _newton_steps(quotes: Sequence[QuotedContract], gaps: Floats, slopes: Floats) -> Floats:
    """Return the changes of correlation that close each quote's gap, to first order.

    A gap is the quote's value as a fraction of the pool. It rises with the base tranche at its
    detachment point and falls with that at its attachment point, each at the quote's own coupon.
    """
    steps, change_below = [], np.zeros(2)
    for quote, gap, slope in zip(quotes, gaps, slopes.T, strict=True):
        value_of_legs = np.array([1.0, -quote.running])
        value_slope = float(value_of_legs @ slope)
        if value_slope == 0:
            return np.full(len(quotes), np.nan)
        steps.append((value_of_legs @ change_below - gap) / value_slope)
        change_below = slope * steps[-1]
    return np.array(steps)

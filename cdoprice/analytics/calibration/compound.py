"""Compound correlations: every flat Gaussian correlation that prices a tranche on its own."""

from itertools import pairwise

import numpy as np
from scipy.optimize import brentq, minimize_scalar

from cdoprice.analytics.calibration.quotes import Fit, Quotes
from cdoprice.model.copula import Copula
from cdoprice.model.errors import PricingError
from cdoprice.model.tranche import span_label
from cdoprice.pricing.valuation import value_tranches

_GRID = np.sin(np.linspace(0, np.pi / 2, 33)) ** 2


def fit_compound(quotes: Quotes) -> Fit:
    """Each tranche is priced at its lowest root, or where it comes closest if it has none."""
    scan = [quotes.valued(Copula(correlation=correlation)) for correlation in _GRID]
    roots, chosen, notes = {}, {}, []
    for quote, place in enumerate(quotes.places):
        legs = {c: (v.default[quote], v.premium[quote]) for c, v in zip(_GRID, scan, strict=True)}
        roots[place], chosen[place], note = _solve(quotes, quote, legs)
        notes += note
    if not any(roots.values()):
        raise PricingError("; ".join(notes))
    spans, fields, correlations = quotes.whole_deal.spans, [], []
    for place, span in enumerate(spans):
        nearest = min(chosen, key=lambda at: (at != place, abs(sum(spans[at]) - sum(span))))
        if nearest != place:
            label, source = span_label(*span), span_label(*spans[nearest])
            notes.append(f"{label} has no quote, so it is priced at the correlation of {source}")
        correlations.append(chosen[nearest])
        fields.append({"compound_correlations": roots.get(place)})
    return Fit(Copula("compound-correlation", correlations=correlations), fields, notes)


def _solve(
    quotes: Quotes, quote: int, legs: dict[float, tuple[float, float]]
) -> tuple[tuple[float, ...], float, list[str]]:
    """Each turning point joins the scan first, so that two close roots are both bracketed."""
    alone = quotes.setup.but(spans=[quotes.spans[quote]])

    def residual(correlation: float, sign: float = 1.0) -> float:
        if correlation not in legs:
            found = value_tranches(alone.but(Copula(correlation=correlation)), quotes.settings)
            legs[correlation] = found.default[0], found.premium[0]
        default, premium = np.array(legs[correlation])
        return sign * float(quotes.residuals_bp(default, premium, quote))

    values, noise = [residual(c) for c in _GRID], quotes.settings.tolerance_bp
    if max(values) - min(values) <= noise:
        label = span_label(*quotes.spans[quote])
        return (), 0.0, [f"the price of {label} does not depend on the correlation"]
    points = list(_GRID)
    for at in range(1, len(_GRID) - 1):
        before, after = values[at] - values[at - 1], values[at + 1] - values[at]
        if before * after < 0 and max(abs(before), abs(after)) > noise / 10:
            around = _GRID[at - 1], _GRID[at + 1]
            points.append(minimize_scalar(residual, bounds=around, args=(-np.sign(before),)).x)
    points.sort()
    brackets = [(a, b) for a, b in pairwise(points) if residual(a) * residual(b) < 0]
    roots = [float(brentq(residual, a, b, xtol=1e-10)) for a, b in brackets]
    closest = float(min(points, key=lambda correlation: abs(residual(correlation))))
    if abs(residual(closest)) <= noise / 10 and not any(closest in pair for pair in brackets):
        roots = sorted([*roots, closest])
    if roots:
        return tuple(roots), roots[0], []
    return (), closest, [quotes.out_of_reach(quote, list(legs.values()), "correlation")]

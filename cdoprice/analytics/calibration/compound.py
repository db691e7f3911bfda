"""Compound correlations: every flat Gaussian correlation that prices a tranche on its own."""

from itertools import pairwise

import numpy as np
from scipy.optimize import brentq, minimize_scalar

from cdoprice.analytics.calibration.quotes import Fit, QuotedContracts, span_of
from cdoprice.errors import PricingError
from cdoprice.terms.copula import Copula

_GRID = np.sin(np.linspace(0, np.pi / 2, 33)) ** 2


def fit_compound(quotes: QuotedContracts) -> Fit:
    """Each tranche is priced at its lowest root, or where it comes closest if it has none."""
    scan = [
        quotes.legs(quotes.model.with_copula(Copula(correlation=correlation)))
        for correlation in _GRID
    ]
    roots, chosen, warnings = {}, {}, []
    for quote, place in enumerate(quotes.places):
        legs = {correlation: row[quote] for correlation, row in zip(_GRID, scan, strict=True)}
        roots[place], chosen[place], warning = _solve(quotes, quote, legs)
        warnings += warning
    if not any(roots.values()):
        raise PricingError("; ".join(warnings))
    tranches, fields, correlations = quotes.tranches, [], []
    middles = [sum(span_of(tranche)) for tranche in tranches]
    for place, tranche in enumerate(tranches):
        nearest = min(chosen, key=lambda at: (at != place, abs(middles[at] - middles[place])))
        if nearest != place:
            source = tranches[nearest].label
            warnings.append(
                f"{tranche.label} has no quote, so it is priced at the correlation of {source}"
            )
        correlations.append(chosen[nearest])
        fields.append({"compound_correlations": roots.get(place)})
    return Fit(Copula("compound-correlation", correlations=correlations), fields, warnings)


def _solve(
    quotes: QuotedContracts, quote: int, legs: dict[float, tuple[float, float]]
) -> tuple[tuple[float, ...], float, list[str]]:
    """Each turning point joins the scan first, so that two close roots are both bracketed."""
    terms = quotes.each[quote]
    alone = quotes.valuation_of(quote)._replace(contracts=[terms.contract])

    def residual(correlation: float, sign: float = 1.0) -> float:
        if correlation not in legs:
            found = alone.again(model=alone.model.with_copula(Copula(correlation=correlation)))
            legs[correlation] = found.default_leg[0], found.premium_leg[0]
        return sign * terms.residual_bp(*legs[correlation])

    values, tolerance = [residual(c) for c in _GRID], quotes.model.settings.tolerance_bp
    if max(values) - min(values) <= tolerance:
        return (), 0.0, [f"the price of {terms.contract.label} does not depend on the correlation"]
    points = list(_GRID)
    for at in range(1, len(_GRID) - 1):
        before, after = values[at] - values[at - 1], values[at + 1] - values[at]
        if before * after < 0 and max(abs(before), abs(after)) > tolerance / 10:
            around = _GRID[at - 1], _GRID[at + 1]
            points.append(minimize_scalar(residual, bounds=around, args=(-np.sign(before),)).x)
    points.sort()
    brackets = [(a, b) for a, b in pairwise(points) if residual(a) * residual(b) < 0]
    roots = [float(brentq(residual, a, b, xtol=1e-10)) for a, b in brackets]
    closest = float(min(points, key=lambda correlation: abs(residual(correlation))))
    if abs(residual(closest)) <= tolerance / 10 and not any(closest in pair for pair in brackets):
        roots = sorted([*roots, closest])
    if roots:
        return tuple(roots), roots[0], []
    return (), closest, [terms.out_of_reach(list(legs.values()), "correlation")]

"""Fit compound correlations: the flat Gaussian correlations that match one quote at a time."""

from itertools import pairwise

import numpy as np
from scipy.optimize import brentq, minimize_scalar

from cdoprice.analytics.calibration.quotes import Fit, LegValues, QuotedContracts, span_of
from cdoprice.errors import PricingError
from cdoprice.terms.copula import Copula

_GRID = np.sin(np.linspace(0, np.pi / 2, 33)) ** 2
"""The correlations that are scanned for roots. They are densest near 0 and 1."""


def fit_compound(quotes: QuotedContracts) -> Fit:
    """Find every compound correlation of each quote; a mezzanine tranche can have two or none.

    A quoted tranche is priced at its lowest root, or where it comes closest if it has none. An
    unquoted tranche takes the correlation of the nearest quoted one.
    """
    scan = [
        quotes.legs(quotes.model.with_copula(Copula(correlation=correlation)))
        for correlation in _GRID
    ]
    roots, chosen, warnings = {}, {}, []
    for index, place in enumerate(quotes.places):
        legs = {correlation: row[index] for correlation, row in zip(_GRID, scan, strict=True)}
        roots[place], chosen[place], quote_warnings = _find_roots(quotes, index, legs)
        warnings += quote_warnings
    if not any(roots.values()):
        raise PricingError("; ".join(warnings))
    tranches, fields, correlations = quotes.tranches, [], []
    midpoints = [sum(span_of(tranche)) / 2 for tranche in tranches]
    for place, tranche in enumerate(tranches):
        source = place
        if place not in chosen:
            source = min(chosen, key=lambda other: abs(midpoints[other] - midpoints[place]))
            warnings.append(
                f"{tranche.label} has no quote, "
                f"so it is priced at the correlation of {tranches[source].label}"
            )
        correlations.append(chosen[source])
        fields.append({"compound_correlations": roots.get(place)})
    return Fit(Copula("compound-correlation", correlations=correlations), fields, warnings)


def _find_roots(
    quotes: QuotedContracts, index: int, legs: dict[float, LegValues]
) -> tuple[tuple[float, ...], float, list[str]]:
    """Return one quote's roots, the correlation at which to price it, and any warning.

    ``legs`` holds the quote's legs at each correlation of the scan, and gains each new trial.
    """
    quote = quotes.each[index]
    valuation = quotes.valuation_of(index)._replace(contracts=[quote.contract])

    def residual(correlation: float, sign: float = 1.0) -> float:
        if correlation not in legs:
            model = valuation.model.with_copula(Copula(correlation=correlation))
            trial = valuation.again(model=model)
            legs[correlation] = trial.default_leg[0], trial.premium_leg[0]
        return sign * quote.residual_bp(*legs[correlation])

    scanned, tolerance = [residual(c) for c in _GRID], quotes.model.settings.tolerance_bp
    if max(scanned) - min(scanned) <= tolerance:
        return (), 0.0, [f"the price of {quote.contract.label} does not depend on the correlation"]
    # Each turning point joins the scan, so that two close roots are both bracketed.
    points = list(_GRID)
    for at in range(1, len(_GRID) - 1):
        rise_before, rise_after = scanned[at] - scanned[at - 1], scanned[at + 1] - scanned[at]
        if rise_before * rise_after < 0 and max(abs(rise_before), abs(rise_after)) > tolerance / 10:
            bounds = _GRID[at - 1], _GRID[at + 1]
            points.append(minimize_scalar(residual, bounds=bounds, args=(-np.sign(rise_before),)).x)
    points.sort()
    brackets = [(low, high) for low, high in pairwise(points) if residual(low) * residual(high) < 0]
    roots = [float(brentq(residual, low, high, xtol=1e-10)) for low, high in brackets]
    # The residual can also touch 0 without changing sign.
    closest = float(min(points, key=lambda correlation: abs(residual(correlation))))
    if abs(residual(closest)) <= tolerance / 10 and not any(closest in pair for pair in brackets):
        roots = sorted([*roots, closest])
    if roots:
        return tuple(roots), roots[0], []
    return (), closest, [quote.describe_miss(list(legs.values()), "correlation")]

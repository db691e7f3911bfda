"""A parametric copula's parameters, by least squares on the residuals in basis points."""

import numpy as np

from cdoprice.analytics.calibration.quotes import Fit, Quotes
from cdoprice.copulas import COPULAS, copula_class
from cdoprice.kernels.arrays import Floats
from cdoprice.terms.copula import Copula

_STARTS = 9
_DESCENTS = 2


def fittable() -> list[str]:
    return [
        name for name in COPULAS if any(p.search for p in copula_class(name).parameters.values())
    ]


def fit_parametric(quotes: Quotes, kind: str) -> Fit:
    """Descends from the best few of several starts, since a mezzanine quote has two solutions."""
    from scipy.optimize import least_squares

    declared = {key: p for key, p in copula_class(kind).parameters.items() if p.search}
    low, high, typical = np.array([p.search for p in declared.values()]).T
    by_logs = low > 0

    def scaled(values: Floats) -> Floats:
        return np.where(by_logs, np.log(np.where(by_logs, values, 1)), values)

    def copula(x: Floats) -> Copula:
        values = dict(zip(declared, np.where(by_logs, np.exp(x), x).tolist(), strict=True))
        scales = {key: values.get(p.relative_to or "", 1.0) for key, p in declared.items()}
        return Copula(kind, {key: value * scales[key] for key, value in values.items()})

    def residuals(x: Floats) -> Floats:
        return quotes.residuals_bp(copula(x))

    def jacobian(x: Floats) -> Floats:
        steps = 1e-3 * np.eye(len(x))
        return np.array([residuals(x + step) - residuals(x - step) for step in steps]).T / 2e-3

    starts = np.tile(typical, (_STARTS, 1))
    starts[:, 0] = low[0] + (high[0] - low[0]) * ((np.arange(_STARTS) + 0.7) / _STARTS) ** 2
    ranked = sorted(scaled(starts), key=lambda x: float((residuals(x) ** 2).sum()))
    bounds = scaled(low), scaled(high)
    fits = [
        least_squares(residuals, x, jacobian, bounds, ftol=1e-6, xtol=1e-8, max_nfev=60)
        for x in ranked[:_DESCENTS]
    ]
    best = min(fits, key=lambda fit: float(fit.cost))
    fitted, warnings = copula(best.x), []
    for key, x, *ends in zip(declared, best.x, *bounds, strict=True):
        if min(abs(x - end) for end in ends) < 1e-3:
            warnings.append(
                f"{key} stopped at the end of its search range, {fitted.parameters[key]:.4g}"
            )
    if len(quotes.each) < len(declared):
        warnings.append("there are fewer quotes than parameters, so other values fit as well")
    return Fit(fitted, warnings=warnings)

"""A parametric copula's parameters, by least squares on the residuals in basis points."""

from collections.abc import Callable
from typing import Any

import numpy as np

from cdoprice.analytics.calibration.quotes import Fit, QuotedContracts
from cdoprice.copulas import COPULAS, copula_class
from cdoprice.engines import QUICK
from cdoprice.kernels.arrays import Floats
from cdoprice.pricing.model import Model
from cdoprice.terms.copula import Copula

_STARTS = 9
_DESCENTS = 2
_LOOSER = 30.0


def fittable() -> list[str]:
    return [
        name for name in COPULAS if any(p.search for p in copula_class(name).parameters.values())
    ]


def fit_parametric(quotes: QuotedContracts, kind: str) -> Fit:
    """Descends from the best few of several starts, since a mezzanine quote has two solutions.

    The search uses a quick approximation, and the deal's own method finishes it.
    """
    declared = {key: p for key, p in copula_class(kind).parameters.items() if p.search}
    keys = [key for key, p in declared.items() for _ in range(p.length)]
    each = [declared[key] for key in keys]
    low, high, typical = np.array([p.search for p in each]).T
    # In these coordinates a correlation and a tail's weight trade off along a straight line.
    by_logs = low > 0
    floor = np.array([p.allowed.low if p.allowed.open_low else 0.0 for p in each])
    capped = np.array([p.allowed.high == 1 for p in each])

    def scaled(values: Floats) -> Floats:
        odds = np.where(by_logs, (values - floor) / (1 - capped * values), 1)
        return np.where(by_logs, np.log(odds), values)

    def copula(x: Floats) -> Copula:
        plain = np.where(by_logs, floor + np.exp(x) / (1 + capped * np.exp(x)), x)
        values = {
            key: plain[np.array(keys) == key] if p.length > 1 else float(plain[keys.index(key)])
            for key, p in declared.items()
        }
        scales = {key: values.get(p.relative_to or "", 1.0) for key, p in declared.items()}
        return Copula(kind, {key: value * scales[key] for key, value in values.items()})

    def residuals(model: Model, looser: float) -> Callable[[Floats], Floats]:
        known: dict[bytes, Floats] = {}

        def at(x: Floats) -> Floats:
            if x.tobytes() not in known:
                known[x.tobytes()] = quotes.residuals_bp(model.with_copula(copula(x)), looser)
            return known[x.tobytes()]

        return at

    starts = np.tile(typical, (_STARTS, 1))
    starts[:, 0] = low[0] + (high[0] - low[0]) * ((np.arange(_STARTS) + 0.7) / _STARTS) ** 2
    groups, descents = [starts], _DESCENTS
    for at in np.flatnonzero([p.multimodal for p in each]):
        spread = np.linspace(low[at], high[at], _STARTS)[1:-1]
        groups, descents = (
            [np.where(np.arange(len(keys)) == at, x, starts[1::2]) for x in spread],
            1,
        )
    rough, bounds = (
        residuals(quotes.model.with_settings(method=QUICK), _LOOSER),
        (scaled(low), scaled(high)),
    )
    ranked = [sorted(scaled(own), key=lambda x: float((rough(x) ** 2).sum())) for own in groups]
    found = sorted(
        (_descend(rough, x, bounds, 1e-2, 1e-3) for own in ranked for x in own[:descents]),
        key=lambda fit: float(fit.cost),
    )
    # Two solutions that the rough search cannot tell apart both get the exact steps.
    rival = np.abs(found[0].x - found[1].x).max() > 0.3 and found[1].cost < 1.1 * found[0].cost + 50
    exact = residuals(quotes.model, 1.0)
    fits = [_descend(exact, fit.x, bounds, 5e-4, 1e-6) for fit in found[: 1 + rival]]
    best = min(fits, key=lambda fit: float(fit.cost))
    fitted, warnings = copula(best.x), []
    for key, x, *ends in zip(keys, best.x, *bounds, strict=True):
        if min(abs(x - end) for end in ends) < 1e-3:
            reached = ", ".join(f"{value:.4g}" for value in np.ravel(fitted.parameters[key]))
            warnings.append(f"{key} stopped at the end of its search range, {reached}")
    if len(quotes.each) < len(keys):
        warnings.append("there are fewer quotes than parameters, so other values fit as well")
    return Fit(fitted, warnings=warnings)


def _descend(
    residuals: Callable[[Floats], Floats],
    start: Floats,
    bounds: tuple[Floats, Floats],
    step: float,
    gain: float,
) -> Any:
    """Stops when the cost falls by less than the share ``gain``. ``step`` is for the slopes."""
    from scipy.optimize import least_squares

    def jacobian(x: Floats) -> Floats:
        return (
            np.array([residuals(x + move) - residuals(x) for move in step * np.eye(len(x))]).T
            / step
        )

    return least_squares(residuals, start, jacobian, bounds, ftol=gain, xtol=gain / 10, max_nfev=60)

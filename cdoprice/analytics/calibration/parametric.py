"""Fit a parametric copula by least squares on the quotes' residuals in basis points."""

from collections.abc import Callable, Mapping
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
_ROUGH_ERROR_MULTIPLE = 30.0


def fittable() -> list[str]:
    """Return the copula types that declare a search range, and so can be calibrated."""
    return [
        name for name in COPULAS if any(p.search for p in copula_class(name).parameters.values())
    ]


class _SearchSpace:
    """A copula's parameters as one vector, in coordinates that suit the optimiser.

    A positive parameter is searched by its logarithm, and one capped at 1 by its log-odds. In these
    coordinates a correlation and a tail's weight trade off along a straight line. ``keys`` names
    the parameter of each coordinate; a parameter that is a list has several. The parameters that
    are ``held`` keep their values.
    """

    def __init__(self, copula_type: str, held: Mapping[str, Any]) -> None:
        self._type, self._held = copula_type, held
        declared = copula_class(copula_type).parameters
        self._searched = {key: p for key, p in declared.items() if p.search}
        self.keys = [key for key, p in self._searched.items() for _ in range(p.length)]
        self._entries = entries = [self._searched[key] for key in self.keys]
        self._low, self._high, self._typical = np.array([p.search for p in entries]).T
        self._is_logged = self._low > 0
        self._floor = np.array([p.allowed.low if p.allowed.open_low else 0.0 for p in entries])
        self._is_capped = np.array([p.allowed.high == 1 for p in entries])
        self.bounds = self._to_coordinates(self._low), self._to_coordinates(self._high)

    def _to_coordinates(self, values: Floats) -> Floats:
        odds = np.where(self._is_logged, (values - self._floor) / (1 - self._is_capped * values), 1)
        return np.where(self._is_logged, np.log(odds), values)

    def copula_at(self, point: Floats) -> Copula:
        """Return the copula whose parameters have these coordinates."""
        odds = np.exp(point)
        values = np.where(self._is_logged, self._floor + odds / (1 + self._is_capped * odds), point)
        unscaled = {}
        for key, parameter in self._searched.items():
            entries = values[np.array(self.keys) == key]
            unscaled[key] = entries if parameter.length > 1 else float(entries[0])
        # Some parameters are searched as a multiple of another.
        parameters = {
            key: unscaled[key] * unscaled.get(parameter.relative_to or "", 1.0)
            for key, parameter in self._searched.items()
        }
        return Copula(self._type, parameters, **self._held)

    def starting_points(self) -> tuple[list[Floats], int]:
        """Return groups of starts, each ``[start, coordinate]``, and how many of each to descend.

        Starts differ in the first parameter. If a parameter has several local minima, there is a
        group for each of several values of it.
        """
        low, high = self._low, self._high
        starts = np.tile(self._typical, (_STARTS, 1))
        starts[:, 0] = low[0] + (high[0] - low[0]) * ((np.arange(_STARTS) + 0.7) / _STARTS) ** 2
        multimodal = np.flatnonzero([parameter.multimodal for parameter in self._entries])
        if not len(multimodal):
            return [self._to_coordinates(starts)], _DESCENTS
        at = multimodal[-1]
        is_varied = np.arange(len(self.keys)) == at
        levels = np.linspace(low[at], high[at], _STARTS)[1:-1]
        return [self._to_coordinates(np.where(is_varied, x, starts[1::2])) for x in levels], 1


def fit_parametric(quotes: QuotedContracts, copula_type: str, held: Mapping[str, Any]) -> Fit:
    """Fit a copula's parameters from several starts, since a mezzanine quote has two solutions.

    A rough search uses a quick approximation, and the deal's own method finishes it. The
    parameters that are ``held`` are not fitted.
    """
    space = _SearchSpace(copula_type, held)
    quick_model = quotes.model.with_settings(method=QUICK)
    rough = _residual_function(quotes, space, quick_model, _ROUGH_ERROR_MULTIPLE)
    groups, descents = space.starting_points()
    rough_fits = []
    for starts in groups:
        ranked = sorted(starts, key=lambda start: float((rough(start) ** 2).sum()))
        rough_fits += [_descend(rough, x, space.bounds, 1e-2, 1e-3) for x in ranked[:descents]]
    first, second, *_ = sorted(rough_fits, key=lambda fit: float(fit.cost))
    # Two distinct solutions whose rough costs are close both get the accurate steps.
    is_close_call = np.abs(first.x - second.x).max() > 0.3 and second.cost < 1.1 * first.cost + 50
    finalists = [first, second] if is_close_call else [first]
    accurate = _residual_function(quotes, space, quotes.model, 1.0)
    fits = [_descend(accurate, fit.x, space.bounds, 5e-4, 1e-6) for fit in finalists]
    best = min(fits, key=lambda fit: float(fit.cost))
    copula, warnings = space.copula_at(best.x), []
    for key, coordinate, low, high in zip(space.keys, best.x, *space.bounds, strict=True):
        if min(abs(coordinate - low), abs(coordinate - high)) < 1e-3:
            reached = ", ".join(f"{value:.4g}" for value in np.ravel(copula.parameters[key]))
            warnings.append(f"{key} stopped at the end of its search range, {reached}")
    if len(quotes.each) < len(space.keys):
        warnings.append("there are fewer quotes than parameters, so other values fit as well")
    return Fit(copula, warnings=warnings)


def _residual_function(
    quotes: QuotedContracts, space: _SearchSpace, model: Model, error_multiple: float
) -> Callable[[Floats], Floats]:
    """Return the function from coordinates to residuals in bp. It prices each point only once."""
    priced: dict[bytes, Floats] = {}

    def residuals(point: Floats) -> Floats:
        key = point.tobytes()
        if key not in priced:
            trial_model = model.with_copula(space.copula_at(point))
            priced[key] = quotes.residuals_bp(trial_model, error_multiple)
        return priced[key]

    return residuals


def _descend(
    residuals: Callable[[Floats], Floats],
    start: Floats,
    bounds: tuple[Floats, Floats],
    bump: float,
    tolerance: float,
) -> Any:
    """Return SciPy's least squares result from one start.

    Slopes are forward differences of size ``bump``. The search stops when a step lowers the cost
    by less than the fraction ``tolerance``.
    """
    from scipy.optimize import least_squares

    def jacobian(point: Floats) -> Floats:
        moves = bump * np.eye(len(point))
        return np.array([residuals(point + move) - residuals(point) for move in moves]).T / bump

    return least_squares(
        residuals, start, jacobian, bounds, ftol=tolerance, xtol=tolerance / 10, max_nfev=60
    )

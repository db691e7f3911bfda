"""The weights of a free factor law, by least squares.

Many laws fit a handful of quotes. A faint pull towards a smooth, heavy-tailed prior picks one.
"""

import numpy as np

from cdoprice.analytics.calibration.quotes import Fit, Quotes
from cdoprice.analytics.risk.one_pass import OnePass, one_pass_settings
from cdoprice.kernels.arrays import LANES, Floats
from cdoprice.model.copula import Copula
from cdoprice.pricing.valuation import NO_PREMIUM, value_tranches

_FACTOR = np.concatenate([[-8, -7, -6, -5, -4.5], np.arange(-40, 21, 2) / 10, [2.5, 3, 4, 5]])
_PRIOR_PULL_BP = 0.03
_MOST_STEPS = 200


def fit_implied(quotes: Quotes) -> Fit:
    """Gauss-Newton steps, each a non-negative least squares problem, damped until it helps."""
    from scipy.optimize import nnls

    quotes.settings, notes = one_pass_settings(
        quotes.setup.deal, quotes.settings.method, quotes.settings.threads
    )
    prior = np.gradient(_FACTOR) / (1 + _FACTOR**2) ** 2.5
    weights = prior = prior / prior.sum()
    metric, ones = np.diag(prior**-0.5), np.full((1, len(prior)), 1e6)

    def cost(weights: Floats) -> float:
        found = quotes.valued(_copula(weights))
        misses = quotes.residuals_bp(found.default, found.premium)
        return float(misses @ misses + _PRIOR_PULL_BP**2 * ((weights - prior) ** 2 / prior).sum())

    damping, best = 100.0, cost(weights)
    for _ in range(_MOST_STEPS):
        misses, slopes = _linearised(quotes, weights)
        while damping < 1e7:
            rows = np.vstack([slopes, _PRIOR_PULL_BP * metric, damping * metric, ones])
            pulls = _PRIOR_PULL_BP * metric @ prior, damping * metric @ weights, ones[0, :1]
            trial = nnls(rows, np.concatenate([slopes @ weights - misses, *pulls]), maxiter=5000)[0]
            trial /= trial.sum()
            if (reached := cost(trial)) < best:
                break
            damping *= 4
        else:
            break
        gain, best, weights, damping = best - reached, reached, trial, damping / 4
        if gain < 1e-5 * best + 1e-6:
            break
    return Fit(
        Copula("implied", factor=_FACTOR[weights > 0], weights=weights[weights > 0]), (), notes
    )


def _copula(weights: Floats) -> Copula:
    return Copula("implied", factor=_FACTOR, weights=weights)


def _linearised(quotes: Quotes, weights: Floats) -> tuple[Floats, Floats]:
    """The residuals, and their derivatives in the weights as ``[quote, factor value]``.

    More weight on a value adds that value's conditional loss, less the effect of the thresholds
    moving back to keep each default probability.
    """
    setup = quotes.setup.but(_copula(weights))
    found = value_tranches(setup, quotes.settings, by_name=True)
    misses = quotes.residuals_bp(found.default, found.premium)
    book = OnePass(setup, quotes.settings, found, quotes.running + misses / 1e4)
    factor = setup.copula.factor(setup.default, np.arange(setup.default.shape[1]))
    slopes = np.zeros((len(misses), len(weights)))
    for date, gradient in enumerate(book.gradient):
        panels = _FACTOR.reshape(-1, LANES)
        p = factor.probabilities(np.full(len(panels), date, np.int32), panels)
        change = -gradient @ p
        for erosion, by_date in zip(found.flows.sides, book.side_weights, strict=True):
            eroded = erosion.linear[:, None] * (erosion.side.pool.loss @ p)[:, None]
            for problem, estimate in erosion.parts:
                assert estimate.engine
                eroded += problem.payoffs @ estimate.engine(p.take(problem.names, axis=1))
            change += by_date[date][:, None] * eroded
        slopes += change.transpose(1, 0, 2).reshape(slopes.shape)
    return misses, 1e4 * slopes / np.maximum(found.premium, NO_PREMIUM)[:, None]

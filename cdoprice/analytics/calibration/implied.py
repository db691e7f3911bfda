"""The weights of a free factor law, by least squares.

Many laws fit a handful of quotes. A faint pull towards a smooth, heavy-tailed prior picks one.
"""

import numpy as np

from cdoprice.analytics.calibration.quotes import Fit, QuotedContracts
from cdoprice.kernels.arrays import LANES, Floats
from cdoprice.measures.moves import MarketMoves
from cdoprice.measures.one_pass import OnePass, one_pass_model
from cdoprice.pricing.valuation import NO_PREMIUM, Valuation, by_contract
from cdoprice.terms.copula import Copula

_FACTOR = np.concatenate([[-8, -7, -6, -5, -4.5], np.arange(-40, 21, 2) / 10, [2.5, 3, 4, 5]])
_PRIOR_PULL_BP = 0.03
_MOST_STEPS = 200


def fit_implied(quotes: QuotedContracts) -> Fit:
    """Gauss-Newton steps, each a non-negative least squares problem, damped until it helps."""
    from scipy.optimize import nnls

    quotes.model, warnings = one_pass_model(quotes.model)
    prior = np.gradient(_FACTOR) / (1 + _FACTOR**2) ** 2.5
    weights = prior = prior / prior.sum()
    metric, ones = np.diag(prior**-0.5), np.full((1, len(prior)), 1e6)

    def priced(weights: Floats) -> tuple[float, list[Valuation]]:
        found = quotes.valued(quotes.model.with_copula(_copula(weights)), by_name=True)
        squares = sum(float((_residuals_bp(own) ** 2).sum()) for own in found)
        return squares + _PRIOR_PULL_BP**2 * float(((weights - prior) ** 2 / prior).sum()), found

    damping, (best, found) = 100.0, priced(weights)
    for _ in range(_MOST_STEPS):
        residuals = np.array(by_contract(found, [_residuals_bp(own) for own in found]))
        slopes = np.array(by_contract(found, [_slopes(own) for own in found]))
        while damping < 1e7:
            rows = np.vstack([slopes, _PRIOR_PULL_BP * metric, damping * metric, ones])
            pulls = _PRIOR_PULL_BP * metric @ prior, damping * metric @ weights, ones[0, :1]
            trial = nnls(
                rows, np.concatenate([slopes @ weights - residuals, *pulls]), maxiter=5000
            )[0]
            trial /= trial.sum()
            reached, found = priced(trial)
            if reached < best:
                break
            damping *= 4
        else:
            break
        gain, best, weights, damping = best - reached, reached, trial, damping / 10
        if gain < 1e-5 * best + 1e-6:
            break
    return Fit(
        Copula("implied", factor=_FACTOR[weights > 0], weights=weights[weights > 0]), (), warnings
    )


def _copula(weights: Floats) -> Copula:
    return Copula("implied", factor=_FACTOR, weights=weights)


def _residuals_bp(found: Valuation) -> Floats:
    return np.asarray(1e4 * found.values / np.maximum(found.premium_leg, NO_PREMIUM))


def _slopes(found: Valuation) -> Floats:
    """The residuals' derivatives in the weights, as ``[quote, factor value]``.

    More weight on a value adds that value's conditional loss, less the effect of the thresholds
    moving back to keep each default probability.
    """
    spread = found.running + _residuals_bp(found) / 1e4
    legs, panels = OnePass(found, MarketMoves(found.market)), _FACTOR.reshape(-1, LANES)
    dates = len(found.dates.legs.times)
    rows, z = np.arange(dates, dtype=np.int32).repeat(len(panels)), np.tile(panels, (dates, 1))
    total = np.zeros((len(spread), len(panels), LANES))
    for term, weights, effects in zip(found.curves.terms, legs.weights, legs.effects, strict=True):
        for (query, estimate), own in zip(term.write_down.parts, effects, strict=True):
            assert estimate.engine
            p = query.copula.factor(query.default_probability, query.names).probabilities(rows, z)
            change = query.payoffs @ (estimate.engine(p) - own.by_name[0][rows] @ p)
            by_date = change.reshape(dates, len(panels), len(spread), LANES)
            total += np.einsum("dc,dpcl->cpl", weights[0] - spread * weights[1], by_date)
    return np.asarray(
        1e4 * total.reshape(len(spread), -1) / np.maximum(found.premium_leg, NO_PREMIUM)[:, None]
    )

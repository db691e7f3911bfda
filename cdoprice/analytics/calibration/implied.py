"""Fit an implied copula: the probabilities of the common factor's values on a fixed grid.

Many distributions fit a handful of quotes. A faint pull towards a smooth, heavy-tailed prior picks
one. The weights w are at least 0, add up to 1, and minimise

    sum(residual_bp ** 2) + pull ** 2 * sum((w - prior) ** 2 / prior)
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
    """Fit the factor's weights by damped Gauss-Newton steps.

    Each step is a non-negative least squares problem. Its damping rises until the cost falls.
    """
    from scipy.optimize import nnls

    quotes.model, warnings = one_pass_model(quotes.model)
    prior = np.gradient(_FACTOR) / (1 + _FACTOR**2) ** 2.5
    weights = prior = prior / prior.sum()
    metric = np.diag(prior**-0.5)
    # One heavily weighted equation makes the weights add up to 1.
    sum_row = np.full((1, len(prior)), 1e6)

    def evaluate(weights: Floats) -> tuple[float, list[Valuation]]:
        """Return the cost of these weights, and the quotes' valuations under them."""
        copula = Copula("implied", factor=_FACTOR, weights=weights)
        valuations = quotes.reprice(quotes.model.with_copula(copula), by_name=True)
        misfit = sum(float((_residuals_bp(v) ** 2).sum()) for v in valuations)
        penalty = _PRIOR_PULL_BP**2 * float(((weights - prior) ** 2 / prior).sum())
        return misfit + penalty, valuations

    damping = 100.0
    cost, valuations = evaluate(weights)
    for _ in range(_MOST_STEPS):
        residuals = np.array(by_contract(valuations, [_residuals_bp(v) for v in valuations]))
        slopes = np.array(by_contract(valuations, [_residual_slopes(v) for v in valuations]))
        while damping < 1e7:
            matrix = np.vstack([slopes, _PRIOR_PULL_BP * metric, damping * metric, sum_row])
            targets = [
                slopes @ weights - residuals,
                _PRIOR_PULL_BP * metric @ prior,
                damping * metric @ weights,
                sum_row[0, :1],
            ]
            trial = nnls(matrix, np.concatenate(targets), maxiter=5000)[0]
            trial /= trial.sum()
            trial_cost, valuations = evaluate(trial)
            if trial_cost < cost:
                break
            damping *= 4
        else:
            break  # No step lowers the cost, however short it is.
        improvement = cost - trial_cost
        cost, weights, damping = trial_cost, trial, damping / 10
        if improvement < 1e-5 * cost + 1e-6:
            break
    used = weights > 0
    return Fit(Copula("implied", factor=_FACTOR[used], weights=weights[used]), warnings=warnings)


def _residuals_bp(valuation: Valuation) -> Floats:
    """Return each quote's value to the protection buyer, as a running spread."""
    return np.asarray(1e4 * valuation.values / np.maximum(valuation.premium_leg, NO_PREMIUM))


def _residual_slopes(valuation: Valuation) -> Floats:
    """Return the residuals' derivatives in the weights, as ``[quote, factor value]``.

    More weight on a value adds that value's conditional loss, less the effect of the thresholds
    moving back to keep each default probability.
    """
    spread = valuation.running + _residuals_bp(valuation) / 1e4
    adjoint, panels = OnePass(valuation, MarketMoves(valuation.market)), _FACTOR.reshape(-1, LANES)
    dates = len(valuation.dates.legs.times)
    rows, nodes = np.arange(dates, dtype=np.int32).repeat(len(panels)), np.tile(panels, (dates, 1))
    total = np.zeros((len(spread), len(panels), LANES))
    for term, weights, effects in zip(
        valuation.curves.terms, adjoint.weights, adjoint.effects, strict=True
    ):
        for (query, estimate), part_effects in zip(term.write_down.parts, effects, strict=True):
            assert estimate.engine
            conditional = query.copula.factor(query.default_probability, query.names).probabilities(
                rows, nodes
            )
            change = query.payoffs @ (
                estimate.engine(conditional) - part_effects.by_name[0][rows] @ conditional
            )
            by_date = change.reshape(dates, len(panels), len(spread), LANES)
            total += np.einsum("dc,dpcl->cpl", weights[0] - spread * weights[1], by_date)
    return np.asarray(
        1e4
        * total.reshape(len(spread), -1)
        / np.maximum(valuation.premium_leg, NO_PREMIUM)[:, None]
    )

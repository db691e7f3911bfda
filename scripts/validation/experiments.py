"""The experiments of El Karoui, Jiao and Kurtz (2008) on sums of independent defaults."""

from collections.abc import Sequence

import numpy as np

from cdoprice import Recovery, load_deal, price, risk
from cdoprice.kernels.arrays import Floats

NAMES = 100


def _deal(chances: Floats, strikes: Sequence[float] | Floats, **keys: object) -> dict[str, object]:
    """One year, no correlation and no interest, so that a tranche's expected loss is the call."""
    pool = {"intensity": -np.log1p(-chances), "recovery": keys.pop("recovery", 0)}
    tranches = [{"attach": strike, "detach": 1, "running_bp": 0} for strike in strikes]
    terms = {"maturity": 1, "frequency": 1, "rate": 0, "copula": {"correlation": 0}}
    return {"portfolio": pool, "tranches": tranches, **terms, **keys}


def calls(chances: Floats, strikes: Floats, method: str, **keys: object) -> tuple[Floats, Floats]:
    """``E(L - K)+`` in bp of the pool, and a rough standard error for a sampling method."""
    tranches = price(load_deal(_deal(chances, strikes, **keys)), method).tranches
    values = [1e4 * t.expected_loss for t in tranches]
    errors = [(t.standard_error_bp or 0.0) * t.premium_leg for t in tranches]
    return np.array(values) * (1 - strikes), np.array(errors) * (1 - strikes)


def lognormal_chances(expected_defaults: float, volatility: float) -> Floats:
    """Section 3.1, rescaled so that the sample has the stated mean."""
    draws = np.exp(volatility * np.random.default_rng(2008).standard_normal(NAMES))
    return np.asarray(np.minimum(draws * expected_defaults / draws.sum(), 0.99))


def strikes_around(mean_loss: float) -> Floats:
    return mean_loss * np.linspace(0.05, 2.5, 246)


def call_errors(chances: Floats, method: str, recovery: float | Recovery = 0.0) -> Floats:
    """Against the recursion, in bp, at ``strikes_around`` the expected loss."""
    strikes = strikes_around(chances.mean() * (1 - getattr(recovery, "mean", 0.0)))
    ours, exact = (calls(chances, strikes, m, recovery=recovery)[0] for m in (method, "exact"))
    return ours - exact


SENSITIVITY_CHANCES = np.repeat([25, 50, 75, 100, 200], 20) / 1e4
SENSITIVITY_STRIKES = (0.03, 0.06, 0.09, 0.12, 0.15, 0.2)


def sensitivities(method: str, correlation: float) -> Floats:
    """Section 4.6: the call's derivative in a default probability, ``[strike, fifth]``."""
    deal = _deal(SENSITIVITY_CHANCES, SENSITIVITY_STRIKES, copula={"correlation": correlation})
    deltas = np.array([t.intensity_delta for t in risk(load_deal(deal), method).tranches])
    per_probability = deltas / 1e-4 / (1 - SENSITIVITY_CHANCES)
    return np.asarray(per_probability[:, ::20] * (1 - np.array(SENSITIVITY_STRIKES))[:, None])

"""``--check``: how far each break-even is from its method's true value, and from the exact one."""

from dataclasses import replace

import numpy as np

from cdoprice.engines import BENCHMARK, method_class
from cdoprice.engines.base import Settings
from cdoprice.kernels.arrays import Floats
from cdoprice.pricing.price import priced, with_fields
from cdoprice.pricing.results import PriceResult
from cdoprice.pricing.setup import Setup
from cdoprice.pricing.valuation import NO_PREMIUM, Valuation, value_tranches

_TIGHTER = 30


def with_errors(result: PriceResult, setup: Setup, settings: Settings) -> PriceResult:
    """Prices again on the other factor rule, at a tolerance 30 times tighter."""
    tight = settings._replace(tolerance_bp=settings.tolerance_bp / _TIGHTER, adaptive=True)
    ours = _break_evens(result)
    exact = _break_evens(priced(setup, tight._replace(method=BENCHMARK), 0.0))
    errors = [contract.standard_error_bp for contract in result.contracts]
    if any(errors):
        numerical = np.array([error or 0.0 for error in errors])
    elif settings.method == BENCHMARK:
        numerical = np.abs(ours - exact)
    else:
        numerical = np.abs(ours - _break_evens(priced(setup, tight, 0.0)))
    off = np.zeros(len(ours)) if settings.method == BENCHMARK else ours - exact
    result = with_fields(
        result, numerical_error_bp=numerical.tolist(), method_error_bp=off.tolist()
    )
    if not (method_class(settings.method).bounded and result.tranches):
        return result
    bounds = _bound_bp(setup, value_tranches(setup, tight)).tolist()
    layers = zip(result.tranches, bounds, strict=True)
    return replace(result, tranches=tuple(replace(t, hurlimann_bound_bp=b) for t, b in layers))


def _break_evens(result: PriceResult) -> Floats:
    return np.array([contract.break_even_bp for contract in result.contracts])


def _bound_bp(setup: Setup, found: Valuation) -> Floats:
    """A bound on the distribution function bounds each tranche's loss, and so its break-even."""
    flows = found.flows
    by_side = []
    for side in flows.sides:
        total = np.zeros_like(flows.lost)
        for problem, estimate in side.parts:
            assert estimate.engine and estimate.integral
            # A slice with one point inside the pool is priced from all of the law below that point.
            reach = np.abs(problem.payoffs @ problem.strikes)
            total += estimate.integral.again(estimate.engine.error_bound, 1) * reach
        by_side.append(np.minimum(total, 1))
    slopes = np.abs(setup.legs.slopes(flows.lost, flows.gone, flows.start))
    default, premium = (slopes[0] * by_side[0]).sum(axis=0), (slopes[1] * sum(by_side)).sum(axis=0)
    least = np.maximum(found.premium - premium, NO_PREMIUM)
    return np.asarray(1e4 * (default + np.abs(found.break_even) * premium) / least)

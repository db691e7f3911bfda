"""``--check``: how far each break-even is from its method's true value, and from the exact one."""

from dataclasses import replace

import numpy as np

from cdoprice.analytics.price_result import with_fields
from cdoprice.engines import BENCHMARK, method_class
from cdoprice.kernels.arrays import Floats
from cdoprice.market.market import Market
from cdoprice.pricing.curves import mixed
from cdoprice.pricing.model import Model
from cdoprice.pricing.valuation import NO_PREMIUM, Valuation, by_contract, value
from cdoprice.resolve.deal import ResolvedDeal
from cdoprice.results.prices import PriceResult

_TIGHTER = 30


def with_errors(result: PriceResult, parts: ResolvedDeal) -> PriceResult:
    """Prices again on the other factor rule, at a tolerance 30 times tighter."""
    market, settings = parts.market, parts.model.settings
    tight = parts.model.with_settings(tolerance_bp=settings.tolerance_bp / _TIGHTER, adaptive=True)
    benchmark = tight.with_settings(method=BENCHMARK)

    def break_evens(market: Market, model: Model) -> Floats:
        found = value(parts.contracts, market, model)
        return np.array(by_contract(found, [1e4 * v.break_even for v in found]))

    ours = np.array([contract.break_even_bp for contract in result.contracts])
    exact = break_evens(market, benchmark)
    sampling = [contract.standard_error_bp for contract in result.contracts]
    if any(sampling):
        numerical = np.array([error or 0.0 for error in sampling])
    else:
        numerical = np.abs(
            ours - (exact if settings.method == BENCHMARK else break_evens(market, tight))
        )
    columns = {"method_error_bp": (ours - exact) * (settings.method != BENCHMARK)}
    if (conventions := market.conventions).steps and conventions.legs == "standard":
        unstepped = market.with_hazards(
            market.hazards, conventions=replace(conventions, steps=None)
        )
        columns["time_step_error_bp"] = in_time = exact - break_evens(unstepped, benchmark)
        # A dated contract is defined in continuous time. An undated one is defined by its steps.
        numerical = numerical + np.abs(in_time) * bool(conventions.valuation_date)
    columns["numerical_error_bp"] = numerical
    result = with_fields(result, **{key: values.tolist() for key, values in columns.items()})
    if not (method_class(settings.method).bounded and result.tranches):
        return result
    found = value([c for c in parts.contracts if c.span], market, tight)
    bounds = zip(
        result.tranches, by_contract(found, [_bound_bp(v).tolist() for v in found]), strict=True
    )
    return replace(result, tranches=tuple(replace(t, hurlimann_bound_bp=b) for t, b in bounds))


def _bound_bp(found: Valuation) -> Floats:
    """A bound on the distribution function bounds each tranche's loss, and so its break-even."""
    curves = found.curves
    bounds = np.zeros((2, *curves.lost.shape))
    for term in curves.terms:
        total = np.zeros_like(curves.lost)
        for query, estimate in term.write_down.parts:
            assert estimate.engine and estimate.integral
            # A slice with one point inside the pool is priced from all of the law below that point.
            span = np.abs(query.payoffs @ query.strikes)
            total += estimate.integral.again(estimate.engine.error_bound, 1) * span
        total = np.minimum(total, 1)
        bounds += [mixed(term.in_lost, total), term.in_written_down * total]
    slopes = found.dates.legs.slopes(curves.lost, curves.written_down, curves.outstanding)
    default, premium = (np.abs(slopes) * bounds).sum(axis=1)
    least = np.maximum(found.premium_leg - premium, NO_PREMIUM)
    return np.asarray(1e4 * (default + np.abs(found.break_even) * premium) / least)

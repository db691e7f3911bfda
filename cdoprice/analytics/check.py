"""Measure the errors in each break-even, for ``price(check=True)`` and ``--check``."""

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


def with_errors(result: PriceResult, resolved: ResolvedDeal) -> PriceResult:
    """Return the result with each break-even's errors, in basis points.

    The deal is priced again with the adaptive factor rule, at a tolerance 30 times tighter:

        numerical error = |break-even - the same method's at the tight tolerance|
        method error    = break-even - the exact method's at the tight tolerance
        time step error = the exact method's on the deal's steps - that in continuous time

    A simulation's numerical error is its standard error. A dated contract is defined in continuous
    time, so its numerical error includes the time step error. An undated one is defined by its
    steps, so its numerical error does not.
    """
    market, settings = resolved.market, resolved.model.settings
    tolerance_bp = settings.tolerance_bp / _TIGHTER
    tight = resolved.model.with_settings(tolerance_bp=tolerance_bp, adaptive=True)
    # Only a simulation follows a paydown that depends on the path, so it has no benchmark.
    is_alone = bool(resolved.tape and resolved.tape.paydown.depends_on_path)
    benchmark = tight if is_alone else tight.with_settings(method=BENCHMARK)
    is_benchmark = is_alone or settings.method == BENCHMARK

    def break_evens_bp(market: Market, model: Model) -> Floats:
        valuations = resolved._replace(market=market, model=model).valuations()
        return np.array(by_contract(valuations, [1e4 * v.break_even for v in valuations]))

    reported = np.array([contract.break_even_bp for contract in result.contracts])
    exact = break_evens_bp(market, benchmark)
    standard_errors = [contract.standard_error_bp for contract in result.contracts]
    if any(standard_errors):
        numerical = np.array([error or 0.0 for error in standard_errors])
    else:
        converged = exact if is_benchmark else break_evens_bp(market, tight)
        numerical = np.abs(reported - converged)
    errors = {"method_error_bp": np.zeros(len(exact)) if is_benchmark else reported - exact}
    conventions = market.conventions
    if conventions.steps and conventions.legs == "standard":
        unstepped = market.with_hazards(
            market.hazards, conventions=replace(conventions, steps=None)
        )
        errors["time_step_error_bp"] = exact - break_evens_bp(unstepped, benchmark)
        if conventions.valuation_date:
            numerical = numerical + np.abs(errors["time_step_error_bp"])
    errors["numerical_error_bp"] = numerical
    result = with_fields(result, **{field: column.tolist() for field, column in errors.items()})
    if not (method_class(settings.method).bounded and result.tranches):
        return result
    valuations = value([c for c in resolved.contracts if c.span], market, tight)
    bounds_bp = by_contract(valuations, [_hurlimann_bound_bp(v).tolist() for v in valuations])
    pairs = zip(result.tranches, bounds_bp, strict=True)
    tranches = tuple(replace(tranche, hurlimann_bound_bp=bound) for tranche, bound in pairs)
    return replace(result, tranches=tranches)


def _hurlimann_bound_bp(valuation: Valuation) -> Floats:
    """Return a bound on the error of Hipp's approximation in each tranche's break-even.

    Hurlimann (section 3, after Hipp and Michel, 1990) bounds the error in the loss distribution
    function. A tranche's expected loss is an integral of that function, so it is bounded too. The
    legs' slopes turn that into bounds dD and dP on the default leg D and the premium leg P, and

        error in the break-even <= (dD + |D / P| dP) / (P - dP)
    """
    curves = valuation.curves
    # The bounds on ``lost`` and on ``written_down``, as [2, date, contract].
    curve_bounds = np.zeros((2, *curves.lost.shape))
    for term in curves.terms:
        term_bound = np.zeros_like(curves.lost)
        for query, estimate in term.write_down.parts:
            assert estimate.engine and estimate.integral
            # The length of the integral, in tranche widths. It exceeds 1 for a tranche with only
            # one point inside the pool, which is priced from the distribution below that point.
            length = np.abs(query.payoffs @ query.strikes)
            term_bound += estimate.integral.again(estimate.engine.error_bound, 1) * length
        term_bound = np.minimum(term_bound, 1)
        curve_bounds += [mixed(term.in_lost, term_bound), term.in_written_down * term_bound]
    slopes = valuation.dates.legs.slopes(curves.lost, curves.written_down, curves.outstanding)
    default_bound, premium_bound = (np.abs(slopes) * curve_bounds).sum(axis=1)
    least_premium_leg = np.maximum(valuation.premium_leg - premium_bound, NO_PREMIUM)
    value_bound = default_bound + np.abs(valuation.break_even) * premium_bound
    return np.asarray(1e4 * value_bound / least_premium_leg)

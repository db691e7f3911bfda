"""Turn valuations into the public result of a price."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from time import perf_counter
from typing import Any

import numpy as np

from cdoprice import kernels
from cdoprice.errors import PricingError
from cdoprice.notices import distinct
from cdoprice.pricing.method_range import range_warnings
from cdoprice.pricing.valuation import NO_PREMIUM, Valuation, by_contract, standard_errors
from cdoprice.products import type_of
from cdoprice.resolve.deal import ResolvedDeal
from cdoprice.results.prices import (
    BasketResult,
    ContractResult,
    PriceResult,
    ProductResult,
    TrancheResult,
)

_RESULT_CLASSES = {"tranches": TrancheResult, "baskets": BasketResult}


def price_result(parts: ResolvedDeal, valuations: Sequence[Valuation], began: float) -> PriceResult:
    """Return the deal's result, with a warning wherever the method is in doubt."""
    if parts.tape:
        return assemble_result(parts, valuations, began)
    result = assemble_result(parts, valuations, began, range_warnings(valuations))
    rough = [
        f"few paths reach {contract.label}, so its standard error is rough"
        for contract in result.contracts
        if contract.standard_error_bp and contract.expected_loss * parts.model.settings.paths < 1
    ]
    return replace(result, warnings=distinct((*result.warnings, *rough))) if rough else result


def assemble_result(
    parts: ResolvedDeal, valuations: Sequence[Valuation], began: float, doubts: Sequence[str] = ()
) -> PriceResult:
    """Return the deal's result. ``began`` is the reading of ``perf_counter`` at the start."""
    results = by_contract(valuations, [list(_results(each)) for each in valuations])
    if parts.tape:
        from cdoprice.analytics.expected_cashflows import expected_cashflows

        flows = by_contract(valuations, [expected_cashflows(each) for each in valuations])
        results = [replace(r, cashflows=each) for r, each in zip(results, flows, strict=True)]
    warnings = [*parts.warnings, *(text for each in valuations for text in each.curves.warnings)]
    warnings += doubts
    settings, basis = parts.model.settings, parts.market.basis
    for result in results:
        if result.premium_leg < NO_PREMIUM < result.default_leg:
            raise PricingError(
                f"{result.label} is lost before it pays any premium, so it has no break-even; "
                "check the intensities, or use standard legs with more steps_per_period"
            )
    return PriceResult(
        deal=parts.name,
        method=settings.method,
        backend=kernels.BACKEND,
        seconds=perf_counter() - began,
        warnings=distinct(warnings),
        **_sections(results),
        copula=parts.mapped.copula if parts.mapped else None,
        valuation_date=parts.market.conventions.valuation_date,
        index_basis=basis and dict(zip(basis.maturities, basis.factors.tolist(), strict=True)),
    )


def _results(valuation: Valuation) -> Iterator[ContractResult]:
    """Yield the result of each of one valuation's contracts."""
    market, curves, errors = valuation.market, valuation.curves, standard_errors(valuation)
    losses = (curves.lost[-1] + curves.past_loss).tolist()
    shares = (np.zeros(len(losses)) + curves.outstanding).tolist()
    default_legs, premium_legs = valuation.default_leg.tolist(), valuation.premium_leg.tolist()
    years = float(valuation.dates.legs.times[-1])
    years_lost = valuation.dates.integral(curves.written_down).tolist()
    is_dated = market.conventions.valuation_date is not None
    for at, contract in enumerate(valuation.contracts):
        default, premium, outstanding = default_legs[at], premium_legs[at], shares[at]
        if outstanding < 1e-12:
            outstanding = default = premium = 0.0
        spread = default / premium if premium > NO_PREMIUM else 0.0
        size = market.quotes.total * contract.pool_share(market)
        fields: dict[str, Any] = {
            "default_leg": default,
            "premium_leg": premium,
            "default_leg_amount": default * size,
            "premium_leg_amount": premium * size,
            "break_even_bp": 1e4 * spread,
            "expected_loss": min(max(losses[at], 0.0), contract.largest_loss),
            "notional": contract.notional,
            "name": contract.name,
            "maturity": contract.maturity,
            "fixed_recovery": contract.fixed_recovery,
            "average_life": max(outstanding * years - years_lost[at], 0.0),
        }
        if contract.running_bp is not None:
            spread, settlement = contract.running_bp / 1e4, valuation.settlement
            fair = (default - spread * premium) / settlement
            paid = contract.upfront * (outstanding if contract.on_outstanding else 1.0)
            fields.update(
                running_bp=contract.running_bp, upfront=contract.upfront, fair_upfront=fair
            )
            fields["value"] = (fair - paid) * settlement
            if contract.notional is not None:
                fields["value_amount"] = fields["value"] * contract.notional
            if is_dated or market.quotes.defaulted:
                fields["quoted_upfront"] = fair / outstanding if outstanding else 0.0
        if market.quotes.defaulted:
            fields["outstanding"] = outstanding
        if is_dated:
            accrues = market.conventions.legs != "continuous"
            fields["accrued"] = spread * outstanding * valuation.dates.schedule.accrued * accrues
        if errors is not None:
            fields["standard_error_bp"] = 1e4 * float(errors[at])
        if result_class := _RESULT_CLASSES.get(contract.section):
            yield result_class(**fields, **contract.own_terms())
        else:
            product, terms = type_of(contract), contract.own_terms()
            yield ProductResult(**fields, type=product, contract=contract.label, terms=terms)


def with_fields(result: PriceResult, **columns: Sequence[Any]) -> PriceResult:
    """Return the result with more fields. Each has a value for each of ``result.contracts``."""
    rows = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    contracts = [replace(c, **row) for c, row in zip(result.contracts, rows, strict=True)]
    return replace(result, **_sections(contracts))


def _sections(results: Sequence[ContractResult]) -> dict[str, Any]:
    """Return the fields of a ``PriceResult`` that list these results, each by its class."""
    by_class: dict[type, list[ContractResult]] = defaultdict(list)
    for result in results:
        by_class[type(result)].append(result)
    sections = {section: tuple(by_class[cls]) for section, cls in _RESULT_CLASSES.items()}
    return {**sections, "other_contracts": tuple(by_class[ProductResult]) or None}

"""Work out the legs of a tape's tranches."""

from collections.abc import Callable, Mapping, Sequence

from cdoprice.engines import BENCHMARK
from cdoprice.errors import PricingError
from cdoprice.loans import exact, monte_carlo
from cdoprice.loans.dates import tape_dates
from cdoprice.loans.error_checks import noise_warnings, range_warnings, time_step_warnings
from cdoprice.loans.query import BaseTranches, TapeQuery
from cdoprice.loans.stein import CUMULANTS_USED, Approximation
from cdoprice.loans.tranches import Tape, TrancheGroup
from cdoprice.market.market import Market
from cdoprice.pricing.contract import Contract
from cdoprice.pricing.model import Model
from cdoprice.pricing.valuation import Valuation, group_by_kind

SIMULATION = "monte-carlo"
METHODS: Mapping[str, Callable[[TapeQuery], BaseTranches]] = {
    BENCHMARK: exact.estimate,
    SIMULATION: monte_carlo.estimate,
    **dict.fromkeys(CUMULANTS_USED, lambda query: Approximation(query).estimate),
}
_STEPS_TO_TRY = (4, 8, 16)
"""Continuous time takes the first of these numbers of steps a period that is accurate enough."""


def value_tape(
    contracts: Sequence[Contract], market: Market, model: Model, tape: Tape
) -> list[Valuation]:
    """Return one valuation for each maturity of the tranches."""
    return [
        _value_group(TrancheGroup([contracts[at] for at in places], places, market, model, tape))
        for places in group_by_kind(contracts)
    ]


def value_again(valuation: Valuation, tape: Tape) -> Valuation:
    """Return the valuation on a changed tape, with the same dates and random numbers."""
    group = TrancheGroup(
        valuation.contracts, valuation.places, valuation.market, valuation.model, tape
    )
    method = METHODS[valuation.model.settings.method]
    return group.valuation(valuation.dates, method(group.query(valuation.dates)))


def discount_again(valuation: Valuation, market: Market, tape: Tape) -> Valuation:
    """Return the valuation with the same expected losses, on another market's interest rates."""
    schedule, curves = valuation.dates.schedule, valuation.curves
    choices = (tape_dates(schedule, market, tape.pool, steps) for steps in _STEPS_TO_TRY)
    dates = next(each for each in choices if len(each.legs.times) == len(curves.lost))
    default, premium = dates.legs.values(curves.lost, curves.written_down, curves.outstanding)
    return valuation._replace(market=market, dates=dates, default_leg=default, premium_leg=premium)


def _value_group(group: TrancheGroup) -> Valuation:
    """Return the valuation, on steps that are short enough, with any warnings about its errors."""
    conventions, method = group.market.conventions, group.model.settings.method
    if method not in METHODS:
        raise PricingError(
            f"the method {method} cannot price a loan tape, whose losses depend on when each "
            "borrower defaults; use exact, stein or monte-carlo"
        )
    schedule = conventions.schedule(group.contracts[0].maturity)
    for steps in _STEPS_TO_TRY:
        dates = tape_dates(schedule, group.market, group.tape.pool, steps)
        query = group.query(dates)
        approximation = Approximation(query) if method in CUMULANTS_USED else None
        base = approximation.estimate if approximation else METHODS[method](query)
        valuation = group.valuation(dates, base)
        warnings = [] if conventions.steps else time_step_warnings(group, valuation, steps)
        if not warnings:
            break
    warnings += noise_warnings(valuation)
    if approximation:
        warnings += range_warnings(group, valuation, approximation)
    return valuation._replace(curves=valuation.curves._replace(warnings=warnings))

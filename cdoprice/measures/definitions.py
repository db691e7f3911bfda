"""The definition of each risk measure, for ``risk`` and ``book`` alike.

Each function returns a change in both legs, as ``[leg, contract]`` per unit of notional. A measure
by name has the names as a last axis. The protection buyer's value changes by the default leg's
change, less the running coupon times the premium leg's. docs/risk.md gives the usual signs.
"""

from collections.abc import Callable
from contextlib import suppress
from datetime import date, timedelta
from functools import partial

import numpy as np

from cdoprice.errors import DealError
from cdoprice.kernels.arrays import Floats
from cdoprice.market.market import Market
from cdoprice.measures.bumps import Repricer
from cdoprice.measures.moves import BASIS_POINT, PERCENT, MarketMoves
from cdoprice.measures.one_pass import OnePass
from cdoprice.measures.single_name import SingleName
from cdoprice.pricing.model import Model
from cdoprice.pricing.valuation import Valuation, value

PASSES = 20
"""About how many prices a set of sensitivities costs, for the work limit."""
SAMPLED = "the factors are simulated: the sensitivities have a sampling error that is not estimated"


def choose_pricer(valuation: Valuation, moves: MarketMoves) -> Repricer:
    """Return the quickest sound way to differentiate a valuation that was made by name."""
    if valuation.contracts[0].is_single_name:
        return SingleName(valuation, moves)
    if valuation.curves.terms and (one_pass := OnePass(valuation, moves)).sound:
        return one_pass
    return Repricer(valuation.again(effort=valuation.effort._replace(by_name=False)), moves)


def intensity_delta(pricer: Repricer) -> Floats:
    """Return the change, by name, for 0.0001 more on that name's intensity at every tenor."""
    return pricer.deltas(pricer.moves.intensity)


def cs01(pricer: Repricer, tenor: int | None = None) -> Floats:
    """Return the change, by name, for 1 bp more on that name's quote, with the index basis held.

    ``tenor`` is the position of one quote. Without it, all of the name's quotes move.
    """
    return pricer.quote_deltas(partial(pricer.moves.with_names, tenor))


def parallel_cs01(pricer: Repricer) -> Floats:
    """Return the change as all names widen by 1 bp: in spread if quoted, or else in intensity."""
    if pricer.moves.spread is None:
        return pricer.total_delta(pricer.moves.intensity)
    return pricer.total_quote_delta(partial(pricer.moves.with_names, None))


def index_cs01(pricer: Repricer, tenor: int) -> Floats:
    """Return the change for 1 bp more on one index quote, with the basis solved again."""
    return pricer.total_quote_delta(partial(pricer.moves.with_index, tenor))


def index_gamma(pricer: Repricer) -> Floats:
    """Return the change in the index CS01 for 1 bp more on all index quotes.

    It is the second difference over 1 bp, taken from one side if spreads cannot fall.
    """

    def legs(step: float) -> Floats:
        return pricer.legs(pricer.moves.with_index(None, step))

    with suppress(DealError):
        return legs(BASIS_POINT) + legs(-BASIS_POINT) - 2 * legs(0.0)
    return legs(2 * BASIS_POINT) + legs(0.0) - 2 * legs(BASIS_POINT)


def correlation01(pricer: Repricer) -> Floats | None:
    """Return the change for 0.01 more on every correlation, or None if there is none to move."""
    slope = pricer.correlation_slope()
    return None if slope is None else PERCENT * slope


def correlation01_by_strike(pricer: Repricer) -> dict[float, Floats]:
    """Return the change for 0.01 more at each point of a base correlation skew, if there is one."""
    return {strike: PERCENT * slope for strike, slope in pricer.skew_slopes().items()}


def correlation01_by_point(pricer: Repricer) -> dict[float, Floats]:
    """Return the change for 0.01 more on the base correlation at each of the contracts' points."""
    return {point: PERCENT * slope for point, slope in pricer.point_slopes().items()}


def recovery01(pricer: Repricer) -> Floats:
    """Return the change for 0.01 more on every live name's recovery, with the quotes held."""
    return PERCENT * pricer.recovery_slope()


def ir01(pricer: Repricer) -> Floats:
    """Return the change for 0.0001 more on every interest rate, with the credit quotes held."""
    return BASIS_POINT * pricer.rate_slope()


def jump_to_default(pricer: Repricer) -> Floats:
    """Return the change, by name, if that name defaults today. It includes the payment."""
    return pricer.jump_to_default()


def carry(valuation: Valuation, day: date) -> Floats:
    """Return the premium earned by that day: the coupons paid, plus the change in the accrued."""
    maturity = valuation.contracts[0].maturity
    assert isinstance(maturity, date)
    earned = np.zeros((2, len(valuation.contracts)))
    years = valuation.market.conventions.dates.accrual_until(min(day, maturity))
    earned[1] = valuation.curves.outstanding * years
    return earned


def theta(valuation: Valuation, model: Model, market_on: Callable[[date], Market]) -> Floats:
    """Return the change over one day with the quotes held, the day's premium included.

    ``market_on`` gives the market on a later day. It is not called if the contracts end by then.
    """
    contracts, conventions = valuation.contracts, valuation.market.conventions
    tomorrow = conventions.dates.today + timedelta(1)
    change = carry(valuation, tomorrow) - valuation.legs
    if conventions.years(contracts[0].maturity) > 1.5 / 365:
        change += value(contracts, market_on(tomorrow), model)[0].legs
    return change

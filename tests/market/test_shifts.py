"""Shifted markets, against markets whose quotes were edited by hand."""

from datetime import date

import numpy as np
import pytest
from helpers import near

from cdoprice import DealError, load_deal
from cdoprice.market.shifts import (
    Defaults,
    HeldBasis,
    IndexSpreadShift,
    LaterDate,
    NameSpreadShift,
    RateShift,
    RecoveryShift,
    shift_market,
)
from cdoprice.resolve.deal import resolve_deal

SPREADS_BP = np.array([[40.0, 60.0], [90.0, 120.0], [150.0, 210.0]])
INDEX_BP, RATES = np.array([95.0, 125.0]), np.array([0.03, 0.035, 0.04])
RECOVERIES, TIMES = np.array([0.4, 0.3, 0.25]), np.array([0.5, 2.0, 4.0, 6.0])


def market(spreads=SPREADS_BP, index=INDEX_BP, rates=RATES, day=date(2026, 11, 17), **pool):
    portfolio = {
        "names": ["A", "B", "C"],
        "recovery": RECOVERIES,
        "spread_bp": {"3Y": spreads[:, 0], "5Y": spreads[:, 1]},
        "index_quotes": {"coupon_bp": 100, "spread_bp": {"3Y": index[0], "5Y": index[1]}},
    }
    rate = {"swap_rates": dict(zip(("1Y", "3Y", "7Y"), rates.tolist(), strict=True))}
    deal = {"valuation_date": day, "rate": rate, "portfolio": portfolio | pool}
    return resolve_deal(load_deal(deal | {"copula": {"correlation": 0.3}})).market


def assert_same(shifted, by_hand):
    near(shifted.hazards.integrated(TIMES), by_hand.hazards.integrated(TIMES), 1e-11)
    near(shifted.discount(TIMES), by_hand.discount(TIMES), 1e-13)
    near(shifted.pool.loss, by_hand.pool.loss, 1e-14)


def test_amounts_by_name_tenor_maturity_and_pillar_compose():
    names_bp, index_bp = np.array([[1.0, 2.0], [0.0, -8.0], [30.0, 5.0]]), np.array([4.0, -3.0])
    rates, recoveries = np.array([0.001, 0.0, -0.002]), np.array([0.05, 0.0, -0.1])
    day = date(2026, 11, 20)
    shifted = shift_market(
        market(),
        NameSpreadShift(factor=1.1),
        NameSpreadShift(names_bp / 1e4),
        IndexSpreadShift(index_bp / 1e4),
        RateShift(rates),
        RecoveryShift(recoveries),
        LaterDate(day),
    )
    quotes = 1.1 * SPREADS_BP + names_bp, INDEX_BP + index_bp, RATES + rates
    assert_same(shifted, market(*quotes, day, recovery=RECOVERIES + recoveries))


def test_an_upfront_is_held_when_rates_and_recoveries_move():
    pool = {"spread_bp": None, "upfront": {"5Y": [-0.01, 0.01, 0.04]}, "coupon_bp": 100}
    shifted = shift_market(market(**pool), RateShift(0.01), RecoveryShift(0.1), NameSpreadShift())
    assert_same(shifted, market(rates=RATES + 0.01, recovery=RECOVERIES + 0.1, **pool))


def test_a_default_with_the_basis_held_leaves_the_other_curves():
    before, warnings = market(), []
    shifts = Defaults({"b": 0.1, "elsewhere": 0.2}), Defaults({"B": 0.5}), HeldBasis()
    after = shift_market(before, *shifts, warnings=warnings)
    near(after.lost, 0.9 / 3, 1e-15)
    near(after.hazards.rates[[0, 2]], before.hazards.rates[[0, 2]], 1e-13)
    assert warnings == ["B has already defaulted"]


def test_a_recovery_stays_between_0_and_1():
    with pytest.raises(DealError, match=r"a shift of -0\.35 takes a recovery outside"):
        shift_market(market(), RecoveryShift(np.array([0.1, -0.35, 0.0])))

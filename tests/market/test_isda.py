"""Upfronts and swap curves against QuantLib, which builds its own dates and curves here."""

from datetime import date, timedelta

import numpy as np
import pytest
import QuantLib as ql
from helpers import deal, market_of, near
from scipy.optimize import brentq

import cdoprice

AWKWARD_DAYS = [
    *("2008-09-15", "2008-09-20", "2008-12-19", "2008-12-20", "2008-12-22", "2009-03-20"),
    *("2009-06-20", "2009-06-21", "2015-12-19", "2015-12-21", "2016-03-19", "2016-03-20"),
    *("2020-02-29", "2025-09-19", "2025-09-20", "2025-09-22", "2026-06-20", "2027-03-18"),
]


def standard_cds(today, end, coupon):
    rule, weekends = ql.DateGeneration.CDS, ql.WeekendsOnly()
    schedule = ql.Schedule(
        today, end, ql.Period("3M"), weekends, ql.Following, ql.Unadjusted, rule, False
    )
    return ql.CreditDefaultSwap(
        *(ql.Protection.Buyer, 1.0, 0.0, coupon, schedule, ql.Following, ql.Actual360()),
        *(True, True, today + 1, weekends.advance(today, 3, ql.Days), ql.FaceValueClaim()),
        *(ql.Actual360(True), True, today),
    )


def isda_upfront(day, years, spread, coupon, recovery, rate):
    """The maturity, and the upfront at the flat intensity that makes the spread fair."""
    today, days = ql.Date.from_date(day), ql.Actual365Fixed()
    ql.Settings.instance().evaluationDate = today
    rule = ql.DateGeneration.CDS if day < date(2015, 12, 20) else ql.DateGeneration.CDS2015
    end = ql.cdsMaturity(today, ql.Period(years, ql.Years), rule)
    rates = ql.YieldTermStructureHandle(ql.FlatForward(today, rate, days))

    def priced(hazard, running):
        curve = ql.FlatHazardRate(today, ql.QuoteHandle(ql.SimpleQuote(hazard)), days)
        swap = standard_cds(today, end, running)
        swap.setPricingEngine(
            ql.IsdaCdsEngine(ql.DefaultProbabilityTermStructureHandle(curve), recovery, rates)
        )
        return swap.fairUpfront()

    return end.to_date(), priced(brentq(priced, 1e-6, 5, (spread,), xtol=1e-14), coupon)


def trades():
    rng = np.random.default_rng(2009)
    days = [date(2005, 1, 1) + timedelta(int(n)) for n in rng.integers(0, 9000, 60)]
    for day in [*map(date.fromisoformat, AWKWARD_DAYS), *days]:
        spread, coupon = (
            float(np.exp(rng.uniform(2.3, 7.8))),
            float(rng.choice([25, 100, 500, 1000])),
        )
        yield (
            day,
            int(rng.choice([1, 3, 5, 10])),
            spread,
            coupon,
            rng.uniform(0.1, 0.6),
            rng.uniform(0, 0.07),
        )


@pytest.mark.parametrize("kind", ["spread_bp", "conventional_spread_bp", "upfront"])
def test_a_one_name_tranche_has_the_isda_upfront(kind):
    for day, years, spread, coupon, recovery, rate in trades():
        end, upfront = isda_upfront(day, years, spread / 1e4, coupon / 1e4, recovery, rate)
        quote = {kind: {f"{years}Y": upfront if kind == "upfront" else spread}}
        single = deal(
            **quote,
            coupon_bp=None if kind == "spread_bp" else coupon,
            companies=1,
            recovery=recovery,
            rate=rate,
            valuation_date=day,
            maturity=end,
            tranches=[{"attach": 0, "detach": 1, "running_bp": coupon}],
        )
        assert abs(cdoprice.price(single).tranches[0].fair_upfront - upfront) < 1e-6, day


@pytest.mark.parametrize("day", ["2024-11-19", "2025-02-26", "2026-12-19", "2023-06-28"])
def test_overnight_swaps_start_two_business_days_later(day):
    quotes = {"1W": 0.046, "3M": 0.045, "1Y": 0.042, "18M": 0.041, "5Y": 0.039, "10Y": 0.04}
    today = ql.Date.from_date(date.fromisoformat(day))
    ql.Settings.instance().evaluationDate = today
    index = ql.OvernightIndex("ON", 0, ql.USDCurrency(), ql.WeekendsOnly(), ql.Actual360())
    # Before 1.44, QuantLib moves a weekend on to Monday first, which uses up one of the two days.
    is_old = tuple(map(int, ql.__version__.split(".")[:2])) < (1, 44)
    lag = 1 if is_old and ql.WeekendsOnly().isHoliday(today) else 2
    helpers = [
        ql.OISRateHelper(lag, ql.Period(tenor), ql.QuoteHandle(ql.SimpleQuote(rate)), index)
        for tenor, rate in quotes.items()
    ]
    theirs = ql.PiecewiseLogLinearDiscount(today, helpers, ql.Actual365Fixed())
    times = np.array([0.01, 0.2, 1.3, 4, 9.5])
    ours = market_of(deal(valuation_date=day, rate={"swap_rates": quotes})).discount(times)
    near(ours, [theirs.discount(time) for time in times], 1e-9)


def test_a_swap_that_fails_is_named_as_it_was_typed():
    with pytest.raises(cdoprice.DealError, match="the 10Y swap rate of 900%"):
        market_of(deal(valuation_date="2026-11-17", rate={"swap_rates": {"1Y": 0.03, "10Y": 9}}))

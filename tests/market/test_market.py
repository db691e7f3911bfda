"""Dated contracts, curves and the CDS bootstrap, against QuantLib's ISDA engine."""

from dataclasses import replace
from datetime import date

import brute
import numpy as np
import pytest
import QuantLib as ql
from helpers import (
    CONFIGS,
    MARKET,
    cli,
    cli_json,
    column,
    deal,
    market_of,
    near,
    needs_market,
    spreads,
)

import cdoprice

WHOLE = [0, 1]


def isda_spreads_bp(priced, name, months):
    """Par spreads from QuantLib's ISDA engine, on our curves for one name."""
    market, today = market_of(priced), ql.Date.from_date(priced.valuation_date)
    ql.Settings.instance().evaluationDate = today
    days = np.unique(
        np.rint(365 * np.concatenate([market.discount.pillars[:-1], market.hazards.knots, [12]]))
    )
    dates, times = [today + int(day) for day in days], days / 365
    survival = np.exp(-market.hazards.integrated(times)[:, name])
    hazards = np.append(0, -np.diff(np.log(survival)) / np.diff(times))
    engine = ql.IsdaCdsEngine(
        ql.DefaultProbabilityTermStructureHandle(
            ql.HazardRateCurve(dates, hazards.tolist(), ql.Actual365Fixed())
        ),
        float(priced.portfolio.mean_recovery[name]),
        ql.YieldTermStructureHandle(
            ql.DiscountCurve(dates, market.discount(times).tolist(), ql.Actual365Fixed())
        ),
    )
    found = []
    for count in months:
        rule = (
            ql.DateGeneration.CDS
            if priced.valuation_date.year < 2015
            else ql.DateGeneration.CDS2015
        )
        end = ql.cdsMaturity(today, ql.Period(int(count), ql.Months), rule)
        schedule = ql.Schedule(
            today, end, ql.Period("3M"), ql.WeekendsOnly(), ql.Following, ql.Unadjusted, rule, False
        )
        swap = ql.CreditDefaultSwap(
            *(
                ql.Protection.Buyer,
                1.0,
                0.0,
                0.01,
                schedule,
                ql.Following,
                ql.Actual360(),
                True,
                True,
            ),
            *(today + 1, ql.WeekendsOnly().advance(today, 3, ql.Days), ql.FaceValueClaim()),
            *(ql.Actual360(True), True, today),
        )
        swap.setPricingEngine(engine)
        found.append(1e4 * swap.fairSpread())
    return found


@pytest.mark.parametrize(
    "day", ["2026-11-17", "2025-03-20", "2025-09-18", "2024-06-21", "2020-02-29"]
)
def test_bootstrap_reprices_in_quantlib(day):
    quotes = {"1Y": [30, 400], "3Y": [55, 380], "5Y": [90, 350], "10Y": [130, 330]}
    curve = {"6M": "4.1%", "2Y": "3%", "7Y": "3.6%"}
    dated = deal(spread_bp=quotes, recovery=[0.4, 0.25], valuation_date=day, rate=curve)
    for name in (0, 1):
        near(
            isda_spreads_bp(dated, name, [12, 36, 60, 120]),
            [q[name] for q in quotes.values()],
            0.01,
        )


@needs_market
def test_every_cdx_curve_reprices():
    cdx = deal(
        file=MARKET / "CDX_NA_IG_S7_SPREADS.csv",
        valuation_date="2007-03-01",
        maturity="5Y",
        rate=0.05,
    )
    assert cdx.portfolio.companies == 125 and cdx.portfolio.names[0] == "ACE"
    assert (np.diff(spreads(cdx)) < 0).all()
    for name, quotes in enumerate(cdx.portfolio.spread_bp):
        near(isda_spreads_bp(cdx, name, [36, 60, 84, 120]), quotes, 0.01)


def test_a_distressed_curve():
    quotes = {"6M": 1214, "1Y": 1769, "2Y": 2471, "3Y": 2816}
    distressed = deal(
        companies=1, spread_bp=quotes, recovery=0.6, rate=0.01, valuation_date="2019-03-22"
    )
    assert market_of(distressed).hazards.rates.max() > 1
    near(isda_spreads_bp(distressed, 0, [6, 12, 24, 36]), list(quotes.values()), 0.01)


def test_spreads_that_fall_too_fast():
    falling = deal(names=["SOUND", "ACME"], spread_bp={"1Y": [50, 900], "3Y": [60, 100]})
    with pytest.raises(cdoprice.DealError, match=r"ACME: 100 bp at 3Y .* negative intensity"):
        cdoprice.price(falling)


def test_a_spread_that_is_too_wide():
    with pytest.raises(cdoprice.DealError, match="more than any intensity gives"):
        cdoprice.price(deal(companies=1, spread_bp=100, recovery=1))


def test_tenors_in_any_order():
    quotes = {"10Y": 150, "1Y": 60, "2Y": 80}
    ordered = {tenor: quotes[tenor] for tenor in ("1Y", "2Y", "10Y")}
    near(
        spreads(deal(companies=20, spread_bp=quotes)),
        spreads(deal(companies=20, spread_bp=ordered)),
    )


def test_a_missing_quote_skips_the_tenor():
    gappy = deal(
        tenors=[1, 3, 5], spread_bp=[[50, None, 90], [50, 70, 90]], valuation_date="2026-11-17"
    )
    rates = market_of(gappy).hazards.rates
    assert rates[0, 1] == rates[0, 2] and rates[1, 1] != rates[1, 2]
    near(isda_spreads_bp(gappy, 0, [12, 60]), [50, 90], 0.01)


@pytest.mark.parametrize(
    "terms",
    [
        {"valuation_date": "2026-11-17"},
        {"valuation_date": "2026-12-20"},
        {},
        {"legs": "continuous"},
    ],
)
@pytest.mark.parametrize("recovery", [0.2, 0.6])
def test_the_amortising_whole_pool_is_the_index(terms, recovery):
    index = deal(
        companies=125, spread_bp=100, recovery=recovery, tranches=WHOLE, amortise=True, **terms
    )
    near(spreads(index), 100, 0.01)
    near(market_of(index).hazards.rates, 0.01 / (1 - recovery), relative=0.02)


def test_index_basis():
    based = deal(
        spread_bp=np.linspace(20, 300, 50),
        index_spread_bp=120,
        tranches=WHOLE,
        valuation_date="2026-11-17",
    )
    near(spreads(based), 120, 0.01)


def test_amortisation_reaches_any_tranche():
    intensity, recovery = np.array([0.05, 0.1, 0.2, 0.3]), np.array([0.3, 0.5, 0.8, 0.9])
    points, times = np.array([0, 0.2, 0.5, 0.8, 1]), brute.coupon_times(5, 1)
    chances, sets = brute.outcome_chances(intensity, 0.3**0.5, times), brute.outcomes(4)
    lost = chances @ brute.tranched(sets @ (1 - recovery) / 4, points)
    written_down = 1 - chances @ brute.tranched(1 - sets @ recovery / 4, points)
    ours = spreads(
        deal(intensity=intensity, recovery=recovery, tranches=points, amortise=True, frequency=1)
    )
    near(ours, brute.break_evens(lost, times, gone=lost + written_down), 0.01)


def test_defaulted_names_erode_the_structure():
    """Two of 100 names have cost 1.5% and recovered 0.5%."""
    after = cdoprice.price(
        deal(
            companies=100,
            defaulted={"7": 0.2, "9": 0.3},
            tranches=[0, 0.01, 0.03, 0.1, 1],
            amortise=True,
        )
    )
    near(column(after, "outstanding"), [0, 0.75, 1, 0.895 / 0.9], 1e-12)
    rest = deal(
        companies=98,
        nominal=0.01,
        tranche_units="amount",
        tranches=[0, 0.015, 0.085, 0.98],
        amortise=True,
    )
    for field in ("default_leg_amount", "premium_leg_amount"):
        near(column(after, field), [0, *column(cdoprice.price(rest), field)], 1e-7)
    assert after.tranches[0].expected_loss == pytest.approx(1)


def test_piecewise_intensities():
    times = brute.coupon_times()
    integrated = 0.01 * np.minimum(times, 1.1) + 0.05 * np.maximum(times - 1.1, 0)
    ours = spreads(deal(companies=3, intensity={1.1: 0.01, "3Y": 0.05}, tranches=WHOLE))
    near(ours, brute.break_evens(-0.6 * np.expm1(-integrated), times), 1e-8)


@pytest.mark.parametrize(
    "text",
    [
        "Tenor,Zero rate (%)\n1Y,2\n3Y,3\n",
        "Source,Tenor,Bid,Rate\ndesk,1Y,0.5,2%\ndesk,3Y,0.5,3%\n",
        "Term (days),Rate (% p.a.)\n365,2\n1095,3\n",
        "Months,Rate\n12,0.02\n36,0.03\n",
        "Years;Rate\n3;3%\n1;0,02\n",
        f"0 1\n1 {np.exp(-0.02)}\n3 {np.exp(-0.09)}\n",
        f"Time\tDiscount factor\n1\t{np.exp(-0.02)}\n3\t{np.exp(-0.09)}\n",
        "# time rate\n1Y 0.02\n3Y 0.03\n",
    ],
)
def test_curves_have_flat_forwards(here, text):
    (here / "curve.txt").write_text(text)
    times = brute.coupon_times()
    annuity = 0.25 * np.exp(-0.02 * np.minimum(times, 1) - 0.035 * np.maximum(times - 1, 0)).sum()
    for rate in ("curve.txt", {"1Y": "2%", "3Y": "3%"}):
        near(
            column(cdoprice.price(deal(companies=1, intensity=0, rate=rate)), "premium_leg"),
            annuity,
            1e-12,
        )


def test_swap_rates_are_bootstrapped():
    discount = market_of(deal(rate={"swap_rates": {"1Y": 0.03, "2Y": 0.04, "5Y": 0.05}})).discount
    factors = discount(np.arange(1.0, 6))
    par = (1 - factors) / factors.cumsum() * 360 / 365
    near(par[[0, 1, 4]], [0.03, 0.04, 0.05], 1e-12)


@pytest.mark.parametrize(
    "day, end",
    [("2026-03-19", "2030-12-20"), ("2026-03-20", "2031-06-20"), ("2026-11-17", "2031-12-20")],
)
def test_a_tenor_follows_the_semi_annual_roll(day, end):
    assert cdoprice.price(deal(valuation_date=day, maturity="5Y")).tranches[
        0
    ].maturity == date.fromisoformat(end)


def test_calendars_day_counts_and_odd_maturities():
    dated = deal(
        valuation_date="2022-04-01", maturity="2022-11-05", calendar="US", day_count="act/365"
    )
    periods = market_of(dated).conventions.schedule(dated.maturity)
    assert [str(last) for _, last, _ in periods.dates] == ["2022-06-20", "2022-09-19", "2022-11-05"]
    near(periods.accrual * 365, [92, 91, 47], 1e-9)


@needs_market
def test_real_quotes_calibrate_and_the_saved_deal_reprices(here):
    import csv

    with (MARKET / "cdx_timeseries.csv").open() as file:
        row = next(
            r for r in csv.DictReader(file) if (r["Date"], r["Tenor"]) == ("2024-11-19", "5Y")
        )
    (here / "cdx.yaml").write_text(f"""
valuation_date: 2024-11-19
maturity: 5Y
portfolio:
  file: {MARKET / "constituents_timeseries.csv"}
  recovery: 0.4
  index_quotes: {{coupon_bp: 100, spread_bp: {{5Y: {row["Index_Mid"]}}}}}
rate: {MARKET / "ois_timeseries.csv"}
tranches:
  - {{attach: 0, detach: 3%, running_bp: 100, upfront: {row["Equity_0_3_Upfront"]}%}}
  - {{attach: 3%, detach: 7%, running_bp: 100, upfront: {row["Mezz_3_7_Upfront"]}%}}
  - {{attach: 7%, detach: 10%, running_bp: {row["Mezz_7_10_Spread"]}}}
  - {{attach: 10%, detach: 15%, running_bp: {row["Senior_10_15_Spread"]}}}
""")
    fit = cli_json("calibrate", "cdx.yaml", "--model", "base", "--output", "fitted.yaml")
    assert (np.diff([t["base_correlation"] for t in fit["tranches"]]) > 0).all()
    near(
        [1e4 * t["value"] / t["premium_leg"] for t in cli_json("price", "fitted.yaml")["tranches"]],
        0,
        0.01,
    )
    assert cli_json("risk", "fitted.yaml")["tranches"][0]["hedge_ratio"] > 5
    later = cli_json("price", "fitted.yaml", "--set", "valuation_date=2025-11-19")["tranches"]
    assert {t["maturity"] for t in later} == {"2029-12-20"}
    assert 3.5 < later[-1]["premium_leg"] < 4 < fit["tranches"][-1]["premium_leg"]


@needs_market
@pytest.mark.parametrize("dated", ["", "valuation_date: 2024-11-19"])
def test_a_recovery_column_that_holds_coupons(dated):
    text = f"{dated}\nportfolio:\n  file: {MARKET / 'constituents_timeseries.csv'}\n"
    message = cli("price", "-", stdin=text, status=2).stderr
    assert "column Recovery: 500" in message and "constituents_timeseries.csv:2" in message


def test_a_dated_break_even_is_clean():
    dated = cdoprice.load_deal(CONFIGS / "quotes.yaml")
    riskless = replace(dated, portfolio=cdoprice.Portfolio(5, 0), rate=0)
    tranche = cdoprice.price(riskless).tranches[0]
    near(tranche.premium_leg, (date(2031, 12, 20) - date(2026, 11, 17)).days / 360, 1e-12)
    near(tranche.accrued, 0.01 * (date(2026, 11, 18) - date(2026, 9, 21)).days / 360, 1e-15)

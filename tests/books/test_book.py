"""Books, against the independent reference, against ``price``, and against bumps of the deal."""

import json
from datetime import date, timedelta

import numpy as np
import pytest
from helpers import MARKET, REFERENCE, cli, cli_json, near, needs_market

import cdoprice
from cdoprice import DealError, book, load_deal

DAY, END, SHORT = date(2026, 11, 17), "2031-12-20", "2029-12-20"
NAMES = [f"N{at}" for at in range(12)]
LEVELS = np.linspace(45, 265, 12)
SKEW = {0.1: 0.3, 0.25: 0.42}
INDEX = {SHORT: 112.0, END: 150.0}


def market(day=DAY, names=0.0, index=0.0, skew=0.0, rate=0.04, pool=(), **keys):
    """``names`` is a shift in bp, which may be ``[tenor, name]``."""
    spreads = np.array([0.7 * LEVELS, LEVELS]) + names
    portfolio = {
        "names": NAMES,
        "recovery": 0.4,
        "spread_bp": dict(zip(("3Y", "5Y"), spreads, strict=True)),
        "index_quotes": None
        if index is None
        else {"coupon_bp": 100, "spread_bp": {k: v + index for k, v in INDEX.items()}},
    }
    skews = dict(zip(SKEW, np.add(list(SKEW.values()), skew), strict=True))
    copula = {"type": "base-correlation", "correlations": skews}
    terms = {"valuation_date": day, "rate": rate, "copula": copula, "tolerance_bp": 1e-4}
    return load_deal({**terms, "portfolio": portfolio | dict(pool), **keys})


def trade(id, span=None, side="buy", notional=1e7, maturity=END, running_bp=100, **terms):
    points = {} if span is None else dict(zip(("attach", "detach"), span, strict=True))
    return dict(
        id=id,
        **points,
        side=side,
        notional=notional,
        maturity=maturity,
        running_bp=running_bp,
        **terms,
    )


TRADES = [
    trade("equity", (0, 0.1), "sell", running_bp=500),
    trade("thin", (0.13, 0.16), maturity=SHORT),
    trade("top", (0.25, 1), "sell", 5e7),
    trade("index", type="index", maturity=SHORT),
    trade("single", type="cds", name="n3", notional=2e6),
]
BASKET = trade("second", type="basket", rank=2, running_bp=200)
FLAT = {"type": "gaussian", "correlation": 0.3}


def figure(result, key="value"):
    return np.array([getattr(trade, key) for trade in result.trades])


def slope(make, step, trades=TRADES):
    return (figure(book(trades, make(step))) - figure(book(trades, make(-step)))) / (2 * step)


def test_the_reference_book():
    folder = REFERENCE / "book"
    expected = json.loads((folder / "market.json").read_text())
    found = cli_json("book", folder / "trades.csv", "--market", folder / "market.yaml")
    for ours, theirs in zip(found["trades"], expected["trades"], strict=True):
        near(ours["value"], theirs["value"], 2e-6 * ours["notional"])
        near(ours["index_cs01"], theirs["index_cs01"], 1e-9, 1e-3)
    names = {name["name"]: name for name in found["names"]}
    for theirs in expected["names"]:
        near(names[theirs["name"]]["cs01"], theirs["cs01"], relative=1e-3)
    near(sum(names["N007"]["cs01_by_tenor"].values()), names["N007"]["cs01"], 1e-9)
    near(sum(name["cs01"] for name in names.values()), found["total"]["cs01"], 1e-6)


@pytest.mark.parametrize("keys", [{}, {"legs": "continuous"}, {"pool": {"defaulted": {"N5": 0.2}}}])
def test_values_are_those_of_price(keys):
    contracts = [
        {k: t[k] for k in ("attach", "detach", "maturity", "running_bp")} for t in TRADES[:3]
    ]
    deal = market(tranches=contracts, **keys)
    priced, found = cdoprice.price(deal).tranches, book(TRADES[:3], deal)
    sizes = np.array([-1e7, 1e7, -5e7])
    near(figure(found) / sizes, [t.value for t in priced], 1e-7)
    near(figure(found, "accrued") / sizes, [-(t.accrued or 0) for t in priced], 1e-12)


def test_a_bought_and_a_sold_trade_net_to_zero():
    ours = [*TRADES, BASKET]
    theirs = [
        t | {"id": f"-{t['id']}", "side": "buy" if t["side"] == "sell" else "sell"} for t in ours
    ]
    found = book(ours + theirs, market(copula=FLAT), scenarios=[{"spread_factor": 2}])
    assert found.total.complete and np.abs(figure(found)).min() > 1000
    near([v for v in vars(found.total).values() if isinstance(v, float)], 0, 1e-6)
    near([(name.cs01, name.jump_to_default) for name in found.names], 0, 1e-6)
    near(found.scenarios[0].pnl, 0, 1e-6)


@pytest.mark.parametrize("pool", [{}, {"defaulted": {"N5": 0.2}}])
def test_a_full_set_of_tranches_less_the_index_nets_to_zero(pool):
    spans = [(0, 0.1), (0.1, 0.25), (0.25, 1)]
    trades = [trade(str(s), s, notional=1e8 * (s[1] - s[0])) for s in spans]
    found = book([*trades, trade("index", None, "sell", 1e8, type="index")], market(pool=pool))
    near([found.total.value, found.total.cs01, found.total.index_cs01], 0, 1)
    near([(name.cs01, name.jump_to_default) for name in found.names], 0, 1)


def test_the_index_is_the_sum_of_its_names():
    trades = [trade(name, type="cds", name=name, notional=1e6) for name in NAMES]
    found = book([*trades, trade("index", None, "sell", 12e6, type="index")], market(index=None))
    near([found.total.value, found.total.cs01, found.total.ir01, found.total.theta], 0, 0.1)
    near([(name.cs01, name.jump_to_default) for name in found.names], 0, 0.1)


@pytest.mark.parametrize("keys", [{}, {"copula": FLAT}], ids=["skew", "basket"])
def test_sensitivities_agree_with_bumps(keys):
    trades = [*TRADES, BASKET] if keys else TRADES
    found = book(trades, market(**keys))

    def check(key, make, step, unit):
        near(figure(found, key), unit * slope(make, step, trades), 0.05, 1e-3)

    check("index_cs01", lambda h: market(index=h, **keys), 0.2, 1)
    check("ir01", lambda h: market(rate=0.04 + h, **keys), 1e-4, 1e-4)
    check(
        "correlation01",
        lambda h: market(skew=h, **(keys and {"copula": {"correlation": 0.3 + h}})),
        1e-3,
        0.01,
    )
    up, down = (figure(book(trades, market(index=h, **keys)), "index_cs01") for h in (1, -1))
    near(figure(found, "index_gamma"), (up - down) / 2, 0.01, 0.01)


def test_recovery_agrees_with_a_bump():
    """At these recoveries no sum of losses lies on a strike, where the value has a kink."""
    found = book(TRADES, market(pool={"recovery": 0.37}))
    bumped = slope(lambda h: market(pool={"recovery": 0.37 + h}), 1e-4)
    near(figure(found, "recovery01"), 0.01 * bumped, 0.05, 1e-3)


def test_risk_by_name_tenor_and_strike_agrees_with_bumps():
    found = book(TRADES, market(index=None))
    near(figure(found, "cs01"), slope(lambda h: market(names=h, index=None), 0.2), 0.01, 1e-4)
    for at, tenor in enumerate(("3Y", "5Y")):
        one = np.outer(np.eye(2)[at], np.eye(12)[3])
        bumped = slope(lambda h, one=one: market(names=h * one, index=None), 0.2).sum()
        near(found.names[3].cs01_by_tenor[tenor], bumped, 0.01, 1e-3)
    for at, strike in enumerate(SKEW):
        bumped = slope(lambda h, at=at: market(skew=h * np.eye(2)[at], index=None), 1e-3).sum()
        near(found.total.correlation01_by_strike[strike], 0.01 * bumped, 0.05, 1e-3)


def test_jump_to_default_is_the_payment_and_the_change_in_what_is_left():
    trades = [*TRADES, BASKET]
    found = book(trades, market(index=None, copula=FLAT), scenarios=[{"defaults": {"n3": 0.4}}])
    after = book(trades, market(index=None, copula=FLAT, pool={"defaulted": {"N3": 0.4}}))
    paid = -1e7 * (0.6 / 12) / 0.1 + 1e7 * 0.6 / 12 + 2e6 * 0.6
    near(
        [found.names[3].jump_to_default, found.scenarios[0].pnl],
        after.total.value - found.total.value + paid,
        1,
    )


def test_theta_is_a_day_later_with_the_coupon():
    found, later = book(TRADES, market()), book(TRADES, market(DAY + timedelta(1)))
    coupon = np.array([1e7 * 0.05, -1e7 * 0.01, 5e7 * 0.01, -1e7 * 0.01, -2e6 * 0.01]) / 360
    near(figure(found, "theta"), figure(later) - figure(found) + coupon, 0.5)


def test_the_hedges_make_the_book_flat():
    hedges = book(TRADES, market()).hedges

    def hedged(amounts):
        extra = [
            trade(
                f"h{h.maturity}",
                None,
                "buy" if n > 0 else "sell",
                abs(n),
                str(h.maturity),
                type="index",
            )
            for h, n in amounts
        ]
        return book(TRADES + extra, market())

    near([h.index_cs01 for h in hedged([(h, h.notional) for h in hedges]).hedges], 0, 0.01)
    for hedge in hedges:
        near(hedged([(hedge, hedge.notional_alone)]).total.index_cs01, 0, 0.01)


def test_scenarios_are_other_markets():
    moves = [{"spread_bp": 25, "rate_bp": -50}, {"correlation": -0.1}, {"spread_factor": 1.5}]
    wider = {
        "index_quotes": {"coupon_bp": 100, "spread_bp": {k: 1.5 * v for k, v in INDEX.items()}}
    }
    others = [
        market(names=25, index=25, rate=0.035),
        market(skew=-0.1),
        market(names=0.5 * np.array([0.7 * LEVELS, LEVELS]), pool=wider),
    ]
    found = book(TRADES, market(), scenarios=moves)
    for scenario, other in zip(found.scenarios, others, strict=True):
        near([t.pnl for t in scenario.trades], figure(book(TRADES, other)) - figure(found), 0.5)


def dirty(result):
    return result.total.value + result.total.accrued


@pytest.mark.parametrize(
    "step, later",
    [
        ("rates", {"rate": 0.045}),
        ("names", {"names": np.linspace(-9, 30, 12)}),
        ("index", {"index": 6}),
        ("recovery", {"pool": {"recovery": 0.3}}),
        ("correlation", {"skew": 0.03}),
    ],
)
def test_one_change_is_explained_by_its_own_step(step, later):
    found = book(TRADES, market(**later), since=market())
    change = dirty(found) - dirty(book(TRADES, market()))
    expected = dict.fromkeys(vars(found.explain), 0) | {step: change, "total": change}
    assert abs(change) > 100
    near(list(vars(found.explain).values()), list(expected.values()), 0.5)


@pytest.mark.parametrize(
    "start, end, coupon_days",
    [
        (date(2026, 12, 17), date(2026, 12, 22), 91),
        (date(2027, 3, 18), date(2027, 3, 23), 91),
        (DAY, DAY + timedelta(3), 0),
    ],
    ids=["a coupon", "a roll", "neither"],
)
def test_the_explain_sums_to_the_change_and_the_cash(start, end, coupon_days):
    before, after = market(start), market(end, 4, 5, 0.01, 0.041, {"recovery": 0.38})
    found = book(TRADES, after, since=before)
    coupons = (1e7 * 0.05 - 1e7 * 0.01 + 5e7 * 0.01 - 1e7 * 0.01 - 2e6 * 0.01) * coupon_days / 360
    change = dirty(found) - dirty(book(TRADES, before)) + coupons
    near([found.explain.total, figure(found, "pnl").sum()], change, 1)


@pytest.mark.parametrize("with_default", [False, True], ids=["an index", "a default"])
def test_each_step_of_the_explain_is_a_market_edited_by_hand(with_default):
    """Everything moves at once, so a step in the wrong order or on the wrong quotes would show."""
    # N3 keeps its spreads and its recovery, as a name does in the explain until it defaults.
    is_moved = np.array(NAMES) != "N3"
    recoveries = {"recovery": 0.4 - 0.1 * is_moved}
    edits = {
        "time": {"day": DAY + timedelta(3)},
        "rates": {"rate": 0.05},
        "names": {"names": np.linspace(-9, 30, 12) * is_moved},
        "index": {} if with_default else {"index": 20},
        "recovery": {"pool": recoveries},
        "defaults": {"pool": recoveries | {"defaulted": {"N3": 0.25}}} if with_default else {},
        "correlation": {"skew": 0.05},
    }
    coupons = (1e7 * 0.05 - 1e7 * 0.01 + 5e7 * 0.01 - 1e7 * 0.01 - 2e6 * 0.01) * 3 / 360
    protection = -1e7 * (0.75 / 12) / 0.1 + 1e7 * 0.75 / 12 + 2e6 * 0.75
    cash = {"time": coupons, "defaults": protection if with_default else 0}
    keys = {"index": None} if with_default else {}
    earlier, expected = market(**keys), {}
    before = book(TRADES, earlier).total.value
    for step, edit in edits.items():
        keys |= edit
        after = book(TRADES, market(**keys)).total.value
        expected[step], before = after - before + cash.get(step, 0), after
        assert abs(expected[step]) > 100 or not edit
    explain = book(TRADES, market(**keys), since=earlier).explain
    near([getattr(explain, step) for step in edits], list(expected.values()), 0.5)
    near(explain.total, sum(expected.values()), 0.5)


def test_a_change_of_convention_is_left_unexplained():
    earlier, later = market(), market(day_count="ACT/365F")
    change = book(TRADES, later).total.value - book(TRADES, earlier).total.value
    assert abs(change) > 100
    near(book(TRADES, later, since=earlier).explain.unexplained, change, 0.5)


def test_the_explain_of_a_default():
    after = market(pool={"defaulted": {"N3": 0.25}}, index=None)
    found, before = book(TRADES, after, since=market(index=None)), book(TRADES, market(index=None))
    paid = -1e7 * (0.75 / 12) / 0.1 + 1e7 * 0.75 / 12 + 2e6 * 0.75
    # The buyer pays the accrued premium on the notional that has gone.
    near(
        [found.explain.defaults, found.explain.total],
        found.total.value - before.total.value + paid,
        1,
    )


def test_names_are_netted_across_markets():
    other = market(pool={"names": ["n3", *(f"M{at}" for at in range(11))]})
    trades = [TRADES[0] | {"market": "ig"}, TRADES[2] | {"market": "HY"}]
    found = book(trades, {"IG": market(), "HY": other}, by="market", jobs=2)
    apart = book(TRADES[:1], market()).names[3].cs01 + book(TRADES[2:3], other).names[0].cs01
    assert len(found.names) == 23 and [t.group for t in found.subtotals] == ["HY", "IG"]
    near(found.names[3].cs01, apart, 1e-6)


def test_a_bespoke_pool_reports_its_correlation_risk_at_the_index_strikes():
    def bespoke(skew=0.0):
        copula = {"type": "base-correlation", "index": market(skew=skew)}
        return market(
            names=40,
            index=None,
            copula=copula,
            tranches=[{"attach": 0, "detach": 0.1, "running_bp": 500}],
        )

    found = book(TRADES[:1], bespoke())
    near(found.total.value, -1e7 * cdoprice.price(bespoke()).tranches[0].value, 1)
    assert list(found.total.correlation01_by_strike) == list(SKEW)


@pytest.mark.parametrize(
    "markets, options, message",
    [
        ({"a": {}, "b": {"day": DAY + timedelta(1)}}, {}, "different days"),
        ({"a": {"day": None, "pool": {"index_quotes": None}}}, {}, "needs a valuation_date"),
        ({"a": {}}, {"scenarios": [{"spread_factor": "+50%"}]}, "two readings"),
        ({"a": {}}, {"by": "dsk"}, "no column dsk"),
        ({"a": {}}, {"scenarios": [{"defaults": {"N33": 0.2}}]}, "did you mean N3"),
        ({"a": {}}, {"scenarios": [{"spred_bp": 1}]}, "did you mean spread_bp"),
    ],
)
def test_bad_books(markets, options, message):
    with pytest.raises(DealError, match=message):
        book(TRADES, {label: market(**keys) for label, keys in markets.items()}, **options)


def test_a_scenario_that_cannot_be_priced_leaves_the_others():
    found = book(TRADES, market(), scenarios=[{"correlation": 0.7}, {"rate_bp": 1}])
    assert "out of its range" in found.scenarios[0].error and found.scenarios[0].pnl is None
    near(found.scenarios[1].pnl, found.total.ir01, relative=1e-3)


def test_spreads_stop_at_zero():
    found = book(TRADES, market(index=None), scenarios=[{"spread_bp": -40}])
    floored = np.maximum(-40, -np.array([0.7 * LEVELS, LEVELS]))
    near(
        found.scenarios[0].pnl,
        book(TRADES, market(names=floored, index=None)).total.value - found.total.value,
        0.5,
    )
    assert any("stop there" in note for note in found.warnings)


def test_a_scenario_maps_a_bespoke_pool_again():
    def bespoke(shift=0):
        copula = {"type": "base-correlation", "index": market(names=shift, index=shift)}
        return market(names=np.linspace(300, 0, 12) + shift, index=None, copula=copula)

    found = book(TRADES[:3], bespoke(), scenarios=[{"spread_bp": 80}])
    near(found.scenarios[0].pnl, book(TRADES[:3], bespoke(80)).total.value - found.total.value, 2)


def test_a_default_at_an_unchanged_basis_is_no_index_move():
    def quoted(pool):
        wide = {
            "names": np.eye(12)[3] * 3000,
            "tranches": [{"attach": 0, "detach": 1, "running_bp": 100}],
        }
        upfront = cdoprice.price(market(index=None, pool=pool, **wide)).tranches[0].quoted_upfront
        return market(
            pool=pool | {"index_quotes": {"coupon_bp": 100, "upfront": {END: upfront}}}, **wide
        )

    found = book(TRADES, quoted({"defaulted": {"N3": 0.2}}), since=quoted({})).explain
    near([found.index, found.defaults], [0, found.total], 2)


def test_a_trade_that_matures_between_the_days_is_explained():
    trades = [trade("old", (0, 0.1), "sell", maturity="2026-12-20", running_bp=500), TRADES[0]]
    before = market(date(2026, 12, 17))
    found = book(trades, market(date(2026, 12, 22)), since=before, scenarios=[{"rate_bp": 1}])
    was = book(trades, before).trades[0]
    near(
        [found.trades[0].value, found.trades[0].pnl],
        [0, 1e7 * 0.05 * 91 / 360 - was.value - was.accrued],
        0.01,
    )
    assert found.total.complete and any("old has matured" in note for note in found.warnings)


def test_markets_that_disagree_on_their_names():
    defaulted = market(pool={"defaulted": {"N5": 0.2}})
    with pytest.raises(DealError, match="earlier market has N5 defaulted"):
        book(TRADES, market(), since=defaulted)
    renamed = book(TRADES, market(pool={"names": [*NAMES[:-1], "NEW"]}), since=market())
    assert any("N11 left the pool" in note for note in renamed.warnings)
    two = book([TRADES[0] | {"market": "a"}], {"a": market(), "b": defaulted})
    assert "N5: defaulted in another market, but not in a" in two.warnings


def test_a_trades_own_dates():
    seasoned = trade("a", (0, 0.1), maturity="5Y") | {"Trade date": "2023-10-02"}
    forward = trade("b", (0, 0.1)) | {"Effective date": "2028-12-20"}
    found = book([seasoned, forward, trade("c", (0, 0.1), maturity="2031-12-01")], market())
    assert found.trades[0].maturity == date(2028, 12, 20) and "forward" in found.trades[1].error
    assert "rows:3: 2031-12-01 is not a standard maturity" in found.warnings[0]


@pytest.mark.slow
@needs_market
@pytest.mark.once
def test_two_real_days(here):
    quotes = {"file": str(MARKET / "cdx_timeseries.csv")}
    pool = {"file": str(MARKET / "constituents_timeseries.csv"), "recovery": 0.4}
    deal = {
        "portfolio": pool | {"index_quotes": quotes | {"coupon_bp": 100}},
        "rate": str(MARKET / "ois_timeseries.csv"),
        "tranches": quotes | {"running_bp": 100},
    }
    for day in ("19", "20"):
        (here / "cdx.yaml").write_text(json.dumps(deal | {"valuation_date": f"2024-11-{day}"}))
        fit = ("--model", "base", "--basis", "tranches", "-o", f"{day}.yaml")
        assert "is not used" not in cli("calibrate", "cdx.yaml", *fit).stderr
    name = load_deal("20.yaml").portfolio.names[4]
    (here / "trades.csv").write_text(
        "id,type,tranche,name,maturity,notional,side,coupon\n"
        "a,,0-3%,,Dec-29,10mm,S,100\nb,,3-7%,,Dec-27,25mm,B,100\nc,,4-9%,,Jun-30,5mm,B,500\n"
        f'd,index,,,Dec-29,50mm,B,100\ne,cds,,"{name}",Dec-29,2mm,B,100\n'
    )
    before = cli_json("book", "trades.csv", "--market", "19.yaml")["total"]
    found = cli_json("book", "trades.csv", "--market", "20.yaml", "--since", "19.yaml")
    change = sum(found["total"][key] - before[key] for key in ("value", "accrued"))
    near([found["explain"]["total"], found["explain"]["unexplained"]], [change, 0], 0.01)

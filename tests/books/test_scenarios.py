"""Each scenario gives the profit and loss of a market that is edited by hand."""

from copy import deepcopy

import numpy as np
import pandas as pd
import pytest
import yaml

from cdoprice import DealError, book
from cdoprice.books.scenario_checks import check_fx_moves
from cdoprice.inputs.scenarios import read_scenarios

NAMES = ["ACME", "BOLT", "3M", *(f"N{at}" for at in range(7))]
FIVE_YEARS = np.linspace(60, 240, 10)
MARKET = {
    "valuation_date": "2026-11-17",
    "portfolio": {
        "names": NAMES,
        "recovery": [0.4] * 10,
        "spread_bp": {"3Y": (0.7 * FIVE_YEARS).tolist(), "5Y": FIVE_YEARS.tolist()},
        "index_quotes": {"coupon_bp": 100, "spread_bp": {"3Y": 100, "5Y": 145}},
    },
    "rate": {"swap_rates": {"1Y": 0.04, "3Y": 0.037, "7Y": 0.038}},
    "copula": {
        "type": "base-correlation",
        "correlations": {"3Y": {0.07: 0.3, 0.15: 0.36}, "5Y": {0.07: 0.32, 0.15: 0.4}},
    },
}
SPREADS, INDEX = ("portfolio", "spread_bp"), ("portfolio", "index_quotes", "spread_bp")
SKEWS = ("copula", "correlations")


def trade(id, **terms):
    return {"id": id, "side": "buy", "notional": 1e7, "maturity": "5Y", "running_bp": 100} | terms


TRADES = [
    trade("equity", attach=0, detach=0.07),
    trade("mezzanine", attach=0.07, detach=0.15, maturity="3Y", side="sell"),
    trade("index", type="index"),
    trade("single", type="cds", name="ACME"),
]


def edited(market, *edits):
    """Return the market with each amount added to the number, or the list, at its path."""
    market = deepcopy(market)
    for *path, last, amount in edits:
        parent = market
        for key in path:
            parent = parent[key]
        parent[last] = (np.array(parent[last]) + amount).tolist()
    return market


def values(trades, markets, **options):
    return np.array([each.value for each in book(trades, markets, **options).trades])


def check(scenario, markets, by_hand, trades=TRADES):
    (result,) = book(trades, markets, scenarios=[scenario]).scenarios
    expected = values(trades, by_hand) - values(trades, markets)
    assert np.abs(expected).max() > 100
    assert [each.pnl for each in result.trades] == pytest.approx(expected, rel=1e-3, abs=10)


@pytest.mark.parametrize(
    ("scenario", "edits"),
    [
        ({"spread_bp": {"acme": 200}}, [(*SPREADS, "3Y", 0, 200), (*SPREADS, "5Y", 0, 200)]),
        ({"spread_bp": {"index": 10}}, [(*INDEX, "3Y", 10), (*INDEX, "5Y", 10)]),
        ({"spread_bp": {"5Y": 10}}, [(*SPREADS, "5Y", 10), (*INDEX, "5Y", 10)]),
        ({"spread_bp": {"2031-12-20": 10}}, [(*SPREADS, "5Y", 10), (*INDEX, "5Y", 10)]),
        (
            {"spread_bp": {"3M": {"all": 50}}},
            [(*SPREADS, "3Y", 2, 50), (*SPREADS, "5Y", 2, 50)],
        ),
        (
            {"spread_factor": {"ACME": {"5Y": 2}}, "spread_bp": {"5Y": {"ACME": 5, "index": 3}}},
            [(*SPREADS, "5Y", 0, 65), (*INDEX, "5Y", 3)],
        ),
        ({"correlation": {"7%": -0.05}}, [(*SKEWS, end, 0.07, -0.05) for end in ("3Y", "5Y")]),
        ({"correlation": {"3Y": 0.02}}, [(*SKEWS, "3Y", k, 0.02) for k in (0.07, 0.15)]),
        ({"correlation": {"3Y": {0.15: 0.02}}}, [(*SKEWS, "3Y", 0.15, 0.02)]),
        ({"recovery": {"BOLT": -0.2}}, [("portfolio", "recovery", 1, -0.2)]),
        ({"rate_bp": {"3Y": 50}}, [("rate", "swap_rates", "3Y", 0.005)]),
    ],
    ids=str,
)
def test_a_scenario_is_a_market_edited_by_hand(scenario, edits):
    check(scenario, MARKET, edited(MARKET, *edits))


def test_a_tenor_finds_the_dates_of_a_saved_deal():
    market = deepcopy(MARKET)
    market["portfolio"]["index_quotes"]["spread_bp"] = {"2029-12-20": 100, "2031-12-20": 145}
    market["copula"]["correlations"] = {0.07: 0.32, 0.15: 0.4}
    scenario = {"spread_bp": {"index": {"5Y": 9}}, "correlation": {"5Y": {"7%": 0.02}}}
    check(scenario, market, edited(market, (*INDEX, "2031-12-20", 9), (*SKEWS, 0.07, 0.02)))


def test_a_name_moves_its_own_intensity_and_correlation():
    pool = {"names": NAMES, "recovery": 0.4, "intensity": {"3Y": [0.02] * 10, "5Y": [0.03] * 10}}
    market = MARKET | {"portfolio": pool, "copula": {"correlation": 0.3}}
    by_hand = edited(market, ("portfolio", "intensity", "5Y", 0, 0.01))
    by_hand["copula"] = {"correlation": [0.3, 0.7, *[0.3] * 8]}
    check({"spread_bp": {"ACME": {"5Y": 60}}, "correlation": {"BOLT": 0.4}}, market, by_hand)


def test_a_scenario_on_one_market_reaches_the_pools_mapped_from_it(tmp_path):
    pool = {"names": NAMES, "recovery": 0.4, "spread_bp": (1.3 * FIVE_YEARS).tolist()}

    def write(folder, index, pool=pool):
        (folder := tmp_path / folder).mkdir()
        bespoke = MARKET | {"portfolio": pool}
        bespoke["copula"] = {"type": "base-correlation", "index": "IG.yaml"}
        for label, market in (("IG", index), ("B", bespoke), ("HY", MARKET)):
            (folder / f"{label}.yaml").write_text(yaml.safe_dump(market))
        return {label: folder / f"{label}.yaml" for label in ("IG", "B", "HY")}

    markets = write("today", MARKET)
    trades = [trade(label, market=label, attach=0, detach=0.07) for label in markets]
    edits = [(*INDEX, "5Y", 15), *((*SKEWS, end, 0.07, 0.03) for end in ("3Y", "5Y"))]
    scenario = {"market": "ig", "spread_bp": {"index": {"5Y": 15}}, "correlation": {"7%": 0.03}}
    check(scenario, markets, write("index", edited(MARKET, *edits)), trades)
    wider = write("pool", MARKET, edited(pool, ("spread_bp", 20)))
    check({"market": "B", "spread_bp": 20}, markets, wider, trades)


@pytest.mark.parametrize(("pair", "rate"), [("EURUSD", 1.1 * 0.95), ("usd/eur", 1.1 / 0.95)])
def test_an_exchange_rate_moves_by_a_ratio(pair, rate):
    markets = {"IG": MARKET | {"currency": "USD"}, "MAIN": MARKET | {"currency": "EUR"}}
    wider = {label: edited(market, (*INDEX, "5Y", 9)) for label, market in markets.items()}
    trades = [trade(label, market=label, type="index") for label in markets]
    options = {"currency": "USD", "fx": {"EURUSD": 1.1}}
    scenarios = [{"fx": {pair: "-5%"}}, {"fx": {pair: -0.05}, "spread_bp": {"index": {"5Y": 9}}}]
    results = book(trades, markets, scenarios=scenarios, **options).scenarios
    for result, by_hand in zip(results, (markets, wider), strict=True):
        expected = values(trades, by_hand, currency="USD", fx={"EURUSD": rate})
        expected -= values(trades, markets, **options)
        assert [each.pnl for each in result.trades] == pytest.approx(expected, rel=1e-3, abs=1)


def test_a_pair_that_the_book_does_not_use_is_refused():
    scenarios = read_scenarios([{"fx": {"USDEUR": "5%"}}, {"fx": {"GBPUSD": "5%"}}], [])
    with pytest.raises(DealError, match="does not use GBPUSD; its rates are EURUSD"):
        check_fx_moves(scenarios, ["USD", "EUR"], "USD")


TABLE = """Scenario,Company,Tenor,Strike,Spread (bp),Spread factor,Correlation (%),Default
wider,,,,5,1.5,,
mixed,ACME,5Y,,200,,,
mixed,,,7%,,,-5,
mixed,BOLT,,,,,,20%
mixed,index,,,3,,,
"""


def test_a_table_gives_the_scenarios_of_its_yaml(tmp_path):
    mixed = {"spread_bp": {"ACME": {"5Y": 200}, "index": 3}, "correlation": {"7%": -0.05}}
    scenarios = [
        {"name": "wider", "spread_bp": 5, "spread_factor": 1.5},
        {"name": "mixed", **mixed, "defaults": {"BOLT": 0.2}},
    ]
    expected = book(TRADES, MARKET, scenarios=scenarios).scenarios
    (path := tmp_path / "scenarios.csv").write_text(TABLE)
    pd.read_csv(path).to_excel(tmp_path / "scenarios.xlsx", index=False)
    for table in (path, tmp_path / "scenarios.xlsx", pd.read_csv(path), pd.DataFrame(scenarios)):
        assert book(TRADES, MARKET, scenarios=table).scenarios == expected


@pytest.mark.parametrize(
    ("scenario", "message"),
    [
        ({"spread_bp": {"ACNE": 1}}, "no market has a company 'ACNE'; did you mean ACME"),
        ({"spread_bp": {"7Y": 1}}, "spread at 7Y; the quotes are at 3Y, 5Y"),
        ({"spread_bp": {"3M": 1}}, "both a company and a tenor"),
        ({"spread_bp": {"ACME": "5%"}}, "two readings"),
        ({"spread_bp": {"ACME": 1, "acme": 2}}, "more than once"),
        ({"correlation": {"3%": 0.1}}, "base correlation at 3%.*7%, 15%"),
        ({"correlation": {7: 0.1}}, "for a strike write 7%"),
        ({"correlation": {"ACME": 0.1}}, "move by tenor and strike"),
        ({"rate_bp": {"2Y": 1}}, "quoted rate at 2Y"),
        ({"rate_bp": {"ACME": 1}}, "expected a tenor"),
        ({"market": "HY"}, "there is no market HY"),
        ({"fx": {"EURUSD": 1.05}}, "looks like a level"),
        ({"fx": {"EURGBP": 0.85}}, "looks like a level"),
    ],
    ids=str,
)
def test_a_move_that_finds_no_quote_is_refused(scenario, message):
    with pytest.raises(DealError, match=message):
        book(TRADES, MARKET, scenarios=[scenario])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,spread_bp,corelation\na,1,0.1", "corelation.*did you mean correlation"),
        ("name,spread_bp\na,1\na,2", r"csv:3: .*also has this move at line 2"),
        ("name,company,spread_bp,rate_bp\na,ACME,1,2", "csv:2: .*does not move by name"),
        ("name,pair,fx\na,EURUSD,1.1", "csv:2: .*looks like a level"),
        ("name,default\na,20%", "needs a name"),
        ("name,company,spread_bp\na,ACME,1\na,ACNE,1", "csv:3: .*did you mean ACME"),
    ],
)
def test_a_bad_table_is_refused_at_its_line(tmp_path, text, message):
    (path := tmp_path / "scenarios.csv").write_text(text)
    with pytest.raises(DealError, match=message):
        book(TRADES, MARKET, scenarios=path)

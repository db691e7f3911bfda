"""Each day of the value at risk is a market moved by hand, and a short history says so."""

import re
from datetime import date
from itertools import pairwise

import numpy as np
import pytest
import yaml

from cdoprice import DealError, book, load_deal, price
from cdoprice.books import value_at_risk
from cdoprice.books.value_at_risk import loss_quantile, tail_weights

NAMES = [f"N{at}" for at in range(10)]
TENORS, PILLARS, STRIKES = ("3Y", "5Y"), ("1Y", "7Y"), (0.07, 0.15)
# The indices and the single names roll on 20 September.
DAYS = [date(2026, 9, day) for day in (16, 17, 18, 21, 22)]
TODAY = DAYS[-1]


def trade(id, **terms):
    return {"id": id, "side": "buy", "notional": 1e7, "maturity": "5Y", "running_bp": 100} | terms


TRADES = [
    trade("equity", attach=0, detach=0.07, side="sell"),
    trade("mezzanine", attach=0.07, detach=0.15, maturity="3Y"),
    trade("index", type="index"),
    trade("single", type="cds", name="N0"),
]


def draw_quotes(day, level=1.0):
    random = np.random.default_rng(day.toordinal())
    names = level * np.outer(np.linspace(60, 240, 10), [0.7, 1])
    return {
        "names": names * np.exp(random.normal(0, 0.04, (10, 1))),
        "index": np.array([100, 145]) * np.exp(random.normal(0, 0.03) + random.normal(0, 0.01, 2)),
        "rates": 0.04 + random.normal(0, 0.001, 2),
        "skews": np.array([[0.3, 0.36], [0.32, 0.4]]) + random.normal(0, 0.005, (2, 2)),
    }


def moved(today, start, end):
    ratios = {key: today[key] * end[key] / start[key] for key in ("names", "index")}
    return ratios | {key: today[key] + end[key] - start[key] for key in ("rates", "skews")}


def labelled(labels, values):
    return dict(zip(labels, np.asarray(values).tolist(), strict=True))


def market(quotes, day=TODAY):
    skews = [labelled(STRIKES, skew) for skew in quotes["skews"]]
    return {
        "valuation_date": day,
        "portfolio": {
            "names": NAMES,
            "recovery": 0.4,
            "spread_bp": labelled(TENORS, quotes["names"].T),
            "index_quotes": {"coupon_bp": 100, "spread_bp": labelled(TENORS, quotes["index"])},
        },
        "rate": {"swap_rates": labelled(PILLARS, quotes["rates"])},
        "copula": {"type": "base-correlation", "correlations": labelled(TENORS, skews)},
    }


def write_history(folder, days=DAYS, by_maturity=False, **keys):
    """Write the days' quotes as stacked tables, with the upfronts that their skews give."""
    spreads, rates = ["Date,Name,Recovery,3Y,5Y"], ["Date,Tenor,OIS rate"]
    quotes = [f"Date,{'Maturity' if by_maturity else 'Tenor'},Index,0-7% Upfront,7-15% Upfront"]
    for day in days:
        drawn = draw_quotes(day)
        by_name = labelled(NAMES, drawn["names"]).items()
        spreads += [f"{day},{name},40%,{short},{long}" for name, (short, long) in by_name]
        by_pillar = labelled(PILLARS, drawn["rates"]).items()
        rates += [f"{day},{pillar},{100 * rate}%" for pillar, rate in by_pillar]
        for tenor, spread in labelled(TENORS, drawn["index"]).items():
            tranches = [
                {"attach": attach, "detach": detach, "running_bp": 100}
                for attach, detach in pairwise((0, *STRIKES))
            ]
            deal = load_deal(market(drawn, day) | {"maturity": tenor, "tranches": tranches})
            prices = price(deal).tranches
            upfronts = ",".join(f"{100 * each.fair_upfront}%" for each in prices)
            quotes.append(
                f"{day},{prices[0].maturity if by_maturity else tenor},{spread},{upfronts}"
            )
    for name, rows in (("spreads", spreads), ("rates", rates), ("quotes", quotes)):
        (folder / f"{name}.csv").write_text("\n".join(rows) + "\n")
    deal = {
        "valuation_date": days[-1],
        "portfolio": {
            "file": "spreads.csv",
            "index_quotes": {"file": "quotes.csv", "coupon_bp": 100},
        },
        "rate": "rates.csv",
        "copula": market(draw_quotes(days[-1]))["copula"],
        "tranches": {"file": "quotes.csv", "running_bp": 100},
    }
    (folder / "market.yaml").write_text(yaml.safe_dump(deal | keys))
    return folder / "market.yaml"


def drop_rows(path, start):
    rows = path.read_text().splitlines(keepends=True)
    path.write_text("".join(row for row in rows if not row.startswith(start)))


def values(trades, markets, **options):
    return np.array([each.value for each in book(trades, markets, **options).trades])


def moves_by_hand(level=1.0):
    days = [draw_quotes(day, level) for day in DAYS]
    return [moved(days[-1], start, end) for start, end in pairwise(days)]


def check_days(result, expected):
    assert [day.pnl for day in result.var.days] == pytest.approx(expected, rel=1e-3, abs=10)


def warnings_of(result):
    return "\n".join(text for text in result.warnings if text.startswith("value at risk"))


@pytest.mark.parametrize("by_maturity", [False, True])
def test_each_day_is_a_market_moved_by_hand_through_a_roll(tmp_path, by_maturity):
    result = book(TRADES, write_history(tmp_path, by_maturity=by_maturity), calibrate=True, var=4)
    today = values(TRADES, market(draw_quotes(TODAY)))
    by_hand = np.array([values(TRADES, market(quotes)) - today for quotes in moves_by_hand()])
    check_days(result, by_hand.sum(axis=1))
    assert [day.date for day in result.var.days] == DAYS[1:]
    assert result.var.complete and not warnings_of(result)
    shares = [each.es_contribution for each in result.trades]
    assert shares == pytest.approx(-by_hand[by_hand.sum(axis=1).argmin()], rel=1e-3, abs=10)
    assert sum(shares) == pytest.approx(result.var.es[0.975])


@pytest.mark.slow
def test_a_bespoke_pool_in_another_currency_is_mapped_and_converted_again(tmp_path):
    index = write_history(tmp_path, currency="USD")
    rows = [
        f"{day},{name},40%,{short},{long}"
        for day in DAYS
        for name, (short, long) in labelled(NAMES, draw_quotes(day, 1.4)["names"]).items()
    ]
    (tmp_path / "pool.csv").write_text("\n".join(["Date,Name,Recovery,3Y,5Y", *rows]))
    copula = {"type": "base-correlation", "index": "market.yaml"}
    bespoke = {"valuation_date": TODAY, "portfolio": {"file": "pool.csv"}, "rate": "rates.csv"}
    (tmp_path / "b.yaml").write_text(
        yaml.safe_dump(bespoke | {"copula": copula, "currency": "EUR"})
    )
    fx = [1.1, 1.12, 1.09, 1.13, 1.11]
    rows = [f"{day},{rate}" for day, rate in zip(DAYS, fx, strict=True)]
    (tmp_path / "fx.csv").write_text("\n".join(["Date,EURUSD", *rows]))
    trades = [TRADES[0] | {"market": "B"}, TRADES[2] | {"market": "IG"}]

    def value(index_quotes, pool_quotes, rate):
        index = load_deal(market(index_quotes))
        pool = market(pool_quotes) | {"copula": copula | {"index": index}}
        del pool["portfolio"]["index_quotes"]
        return values(trades, {"IG": index, "B": pool}) @ [rate, 1]

    today = value(draw_quotes(TODAY), draw_quotes(TODAY, 1.4), fx[-1])
    rates = [fx[-1] * end / start for start, end in pairwise(fx)]
    by_hand = list(map(value, moves_by_hand(), moves_by_hand(1.4), rates))
    markets = {"IG": index, "B": tmp_path / "b.yaml"}
    options = {"calibrate": True, "var": 4, "currency": "USD"}
    result = book(trades, markets, fx=tmp_path / "fx.csv", **options)
    check_days(result, by_hand - today)
    assert result.var.complete
    fixed = book(trades, markets, fx={"EURUSD": 1.11}, **options)
    assert "EURUSD has no history" in warnings_of(fixed) and not fixed.var.complete
    drop_rows(tmp_path / "spreads.csv", f"{DAYS[0]},N0,")
    drop_rows(tmp_path / "fx.csv", f"{DAYS[3]}")
    holed = book(trades[:1], markets, fx=tmp_path / "fx.csv", **options)
    assert holed.var.unquoted_moves == 1 and [each.date for each in holed.var.skipped] == [DAYS[3]]


def test_a_name_with_no_quote_moves_as_the_average(tmp_path):
    path = write_history(tmp_path, DAYS[-2:])
    drop_rows(tmp_path / "spreads.csv", f"{DAYS[-2]},N0,")
    start, today = draw_quotes(DAYS[-2]), draw_quotes(TODAY)
    quotes = moved(today, start, today) | {"skews": today["skews"]}
    average = today["names"][1:].mean(axis=0) / start["names"][1:].mean(axis=0)
    quotes["names"][0] = today["names"][0] * average
    result = book(TRADES, path, var=1)
    check_days(result, [sum(values(TRADES, market(quotes)) - values(TRADES, market(today)))])
    assert result.var.unquoted_moves == 1 and "pool's average" in warnings_of(result)
    assert "correlations do not move; give --calibrate" in warnings_of(result)
    assert not result.var.complete


@pytest.mark.parametrize("upfronts", [("99%", "1%"), ("", "")])
def test_a_date_that_cannot_be_fitted_is_left_out_with_both_its_moves(tmp_path, upfronts):
    path = write_history(tmp_path)
    whole = book(TRADES, path, calibrate=True, var=4)
    rows = (tmp_path / "quotes.csv").read_text().splitlines()
    rows[5:7] = [",".join([*row.split(",")[:3], *upfronts]) for row in rows[5:7]]
    (tmp_path / "quotes.csv").write_text("\n".join(rows))
    result = book(TRADES, path, calibrate=True, var=4)
    check_days(result, [whole.var.days[0].pnl, whole.var.days[3].pnl])
    assert [each.date for each in result.var.skipped] == [DAYS[2]] and not result.var.complete
    assert f"{DAYS[2]} is left out" in warnings_of(result) and "2 of the 4" in warnings_of(result)


@pytest.mark.parametrize(
    ("days", "count", "keys", "message"),
    [
        (DAYS[-3:], 250, {}, "too short.* 2 of the 250 moves"),
        ([date(2026, 9, 1), *DAYS[-2:]], 2, {}, "a gap from 2026-09-01 to 2026-09-21"),
        (
            DAYS[-2:],
            1,
            {
                "portfolio": {
                    "file": "spreads.csv",
                    "index_quotes": {"coupon_bp": 100, "spread_bp": {"5Y": 145}},
                }
            },
            "its index quotes never move",
        ),
    ],
)
def test_a_history_that_lacks_something_is_not_complete(tmp_path, days, count, keys, message):
    result = book(TRADES[2:], write_history(tmp_path, days, **keys), var=count)
    assert not result.var.complete
    assert re.search(message, warnings_of(result))


def test_a_market_with_no_history_is_named(tmp_path):
    still = market(draw_quotes(TODAY))
    with pytest.raises(DealError, match="hold no history"):
        book(TRADES, still, var=4)
    trades = [trade(label, market=label, type="index") for label in ("IG", "HY")]
    result = book(trades, {"IG": write_history(tmp_path), "HY": still}, var=4)
    assert "HY: its files stack no dates" in warnings_of(result) and not result.var.complete
    assert result.trades[1].es_contribution == 0 != result.trades[0].es_contribution


def test_the_result_is_the_same_on_one_job_and_on_two(tmp_path, monkeypatch):
    monkeypatch.setattr(value_at_risk, "_MOVES_PER_TASK", 1)
    monkeypatch.setattr(value_at_risk, "_MOVES_AT_ONCE", 3)
    path = write_history(tmp_path)
    one, two = (book(TRADES, path, calibrate=True, var=4, jobs=jobs) for jobs in (1, 2))
    assert one.to_dict() == two.to_dict() and len(one.var.days) == 4


@pytest.mark.parametrize(
    ("count", "level", "var", "es"),
    [(100, 0.95, 95, 98), (100, 0.975, 98, 99.2), (250, 0.99, 248, 249.2), (3, 0.99, 3, 3)],
)
def test_the_measures_of_equally_likely_losses(count, level, var, es):
    losses = np.random.default_rng(0).permutation(np.arange(1.0, count + 1))
    assert loss_quantile(losses, level) == var
    assert tail_weights(losses, level) @ losses == pytest.approx(es)

"""Revaluation after a move, against the prices of a market whose quotes were edited by hand."""

import itertools
from dataclasses import replace
from datetime import date

import numpy as np
import pytest
import yaml
from helpers import REFERENCE

from cdoprice import load_deal, price
from cdoprice.books import revalue as revaluation
from cdoprice.books.holdings import check_trades, holdings_of
from cdoprice.books.revalue import Revaluer, revalue
from cdoprice.books.tasks import Failure, resolve_book_market
from cdoprice.inputs.trade_file import read_trades
from cdoprice.market import shifts

BASE = yaml.safe_load((REFERENCE / "book/market.yaml").read_text())
POINTS = (0, 0.01, 0.03, 0.07, 0.08, 0.15, 0.35, 1)
SPANS = list(itertools.pairwise(POINTS))
# The middle maturity is no knot of the curves, and has only some of the points.
TRADES = [
    *({"attach": a, "detach": d, "maturity": "2033-12-20", "running_bp": 500} for a, d in SPANS),
    *({"attach": a, "detach": d, "maturity": "2027-12-20", "running_bp": 100} for a, d in SPANS),
    {"attach": 0.01, "detach": 0.08, "maturity": "2030-06-20", "running_bp": 100},
    {"attach": 0.02, "detach": 0.05, "maturity": "2031-12-20", "running_bp": 100},
]
SKEW = BASE["copula"]["correlations"]
SURFACE = {"3Y": SKEW, "7Y": {strike: value - 0.1 for strike, value in SKEW.items()}}


def edited(spreads=1.0, names=1.0, correlation=0.0, rate=0.0, recovery=0.0, defaults=(), **kind):
    """The reference market with its quotes edited. ``kind`` changes today's market as well."""
    pool = BASE["portfolio"]
    recoveries = np.resize(kind.get("recoveries", 0.4), 125)
    index = {tenor: spreads * bp for tenor, bp in pool["index_quotes"]["spread_bp"].items()}
    portfolio = pool | {
        "spread_bp": {t: np.multiply(bp, spreads * names) for t, bp in pool["spread_bp"].items()},
        "index_quotes": {"coupon_bp": 100, "spread_bp": index} if kind.get("basis", 1) else None,
        "recovery": recoveries + recovery,
        "defaulted": dict(defaults) or None,
    }

    def bumped(skew):
        return {k: bumped(v) if isinstance(v, dict) else v + correlation for k, v in skew.items()}

    copula = {"type": "base-correlation", "correlations": bumped(kind.get("skew", SKEW))}
    if kind.get("student"):
        copula = {"type": "student", "dof": 5, "correlation": 0.3 + correlation}
    changes = {"portfolio": portfolio, "copula": copula, "rate": 0.04 + rate, "tranches": TRADES}
    return load_deal(BASE | changes)


def move_of(spreads=1.0, names=1.0, correlation=0.0, rate=0.0, recovery=0.0, defaults=()):
    def move(market, model, warnings, of_index=False):
        market = shifts.shift_market(
            market,
            shifts.NameSpreadShift(factor=spreads * np.reshape(names, (-1, 1))),
            shifts.IndexSpreadShift(factor=spreads),
            shifts.RateShift(rate),
            shifts.RecoveryShift(recovery),
            shifts.Defaults(dict(defaults)),
        )
        return market, replace(model, copula=model.copula.bump_correlation(correlation))

    return move


def held(deal):
    """A unit of each trade, with its market."""
    rows = [{"id": f"T{n}", "side": "buy", "notional": 1e6} | t for n, t in enumerate(TRADES)]
    today = resolve_book_market(deal)
    trades = check_trades(read_trades(rows, [])[0], today, date(2026, 11, 17), True)
    return holdings_of(trades, today), deal, today


def priced(deal):
    tranches = price(replace(deal, tolerance_bp=1e-3)).tranches
    return 1e6 * np.array([tranche.value for tranche in tranches])


def assert_close(pnl, expected):
    """The promise: within 0.1%, or 1e-6 of the notional."""
    assert (np.abs(pnl - expected) <= np.maximum(1e-3 * np.abs(expected), 1.0)).all()


EACH_NAME = np.random.default_rng(1).lognormal(0, 0.05, 125)
MOVES = [
    {"spreads": 1.001},
    {"spreads": 1.04, "names": EACH_NAME, "correlation": -0.01, "rate": 0.001},
    {"spreads": 8.0, "correlation": 0.28},
    {"spreads": 0.1, "correlation": -0.35},
    {"rate": 0.05},
    {"recovery": -0.25},
]


@pytest.mark.parametrize("kind", [{}, {"skew": SURFACE}, {"recoveries": (0.4, 0.4, 0.25)}], ids=str)
def test_a_move_gives_the_edited_markets_profit(kind):
    today = edited(**kind)
    outcomes, before = revalue(*held(today), [move_of(**move) for move in MOVES]), priced(today)
    for move, outcome in zip(MOVES, outcomes, strict=True):
        after = priced(edited(**move, **kind))
        assert_close(outcome.pnl, after - before)
        assert_close(outcome.value - before, after - before)


def test_a_move_under_another_copula():
    today = edited(student=True)
    (outcome,) = revalue(*held(today), [move_of(**MOVES[1])])
    assert_close(outcome.pnl, priced(edited(**MOVES[1], student=True)) - priced(today))


@pytest.mark.parametrize("count", [1, 12])
def test_defaults_pay_their_protection(count):
    move = {"spreads": 2.0, "defaults": {f"N{n + 1:03}": 0.13 for n in range(count)}}
    today = edited(basis=False)
    (outcome,) = revalue(*held(today), [move_of(**move)])
    loss = count * 0.87 / 125
    paid = [np.clip((loss - t["attach"]) / (t["detach"] - t["attach"]), 0, 1) for t in TRADES]
    expected = priced(edited(**move, basis=False)) + 1e6 * np.array(paid) - priced(today)
    assert_close(outcome.pnl, expected)


def test_only_a_move_that_todays_dates_cannot_follow_is_valued_in_full(monkeypatch):
    today = edited()
    revaluer, full_valuations = Revaluer(*held(today)), []
    mark = revaluation.mark_to_market
    monkeypatch.setattr(
        revaluation, "mark_to_market", lambda *args: full_valuations.append(args) or mark(*args)
    )
    revaluer.after(move_of(**MOVES[1]))
    assert not full_valuations
    crash = {"spreads": 10.0, "correlation": -0.49}
    outcome = revaluer.after(move_of(**crash))
    assert len(full_valuations) == 1
    assert_close(outcome.pnl, priced(edited(**crash)) - priced(today))


def test_a_move_that_cannot_be_priced_fails_alone():
    failed, unmoved = revalue(*held(edited()), [move_of(recovery=0.7), move_of()])
    assert failed == Failure("a shift of 0.7 takes a recovery outside 0 to 1")
    assert unmoved.pnl == pytest.approx(0, abs=1e-6)
    assert not unmoved.warnings

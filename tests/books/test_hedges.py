"""Hedges, against the book valued again with them, and against markets that are moved by hand."""

from datetime import date

import numpy as np
import pytest
from helpers import near

from cdoprice import book, load_deal
from cdoprice.report.hedge_file import hedge_csv

SHORT, MIDDLE, END = date(2029, 12, 20), date(2030, 12, 20), date(2031, 12, 20)
SURFACE = {SHORT: {0.08: 0.25, 0.2: 0.4}, END: {0.08: 0.3, 0.2: 0.44}}
INDEX_BP = {SHORT: 112.0, END: 150.0}
COUPONS_BP = {(0, 0.08): 500, (0.08, 0.2): 100, (0.2, 1): 25}
QUOTES = [
    {"attach": attach, "detach": detach, "running_bp": coupon, "maturity": end}
    for end in SURFACE
    for (attach, detach), coupon in COUPONS_BP.items()
]


def deal(prefix, levels, copula, pool=(), **keys):
    portfolio = {
        "names": [f"{prefix}{at}" for at in range(len(levels))],
        "recovery": 0.4,
        "spread_bp": {"3Y": 0.7 * levels, "5Y": levels},
    }
    terms = {"valuation_date": date(2026, 11, 17), "rate": 0.04, "copula": copula}
    return load_deal({**terms, "portfolio": portfolio | dict(pool), **keys})


def index(correlations=SURFACE, spreads=INDEX_BP, **keys):
    copula = {"type": "base-correlation", "correlations": correlations}
    quotes = {"index_quotes": spreads and {"coupon_bp": 100, "spread_bp": spreads}}
    terms = {"copula": copula, "pool": quotes, "tranches": QUOTES} | keys
    return deal("N", np.linspace(45, 265, 20), **terms)


def bespoke(source, mapping="tlp", **keys):
    copula = {"type": "base-correlation", "index": source, "mapping": mapping}
    return deal("B", np.linspace(90, 330, 15), copula, **keys)


def markets(mapping="tlp", **keys):
    """The bespoke pool has a copy of the index, as it does when both are read from files."""
    return {"IG": index(**keys), "POOL": bespoke(index(**keys), mapping)}


def trade(id, market, attach, detach, side, maturity=END, notional=1e7):
    terms = {"side": side, "notional": notional, "maturity": str(maturity), "running_bp": 100}
    return {
        "id": id,
        "market": market,
        "type": "tranche",
        "attach": attach,
        "detach": detach,
    } | terms


ON_INDEX = [
    trade("equity", "IG", "0%", "8%", "sell"),
    trade("thin", "IG", "10%", "13%", "sell", MIDDLE),
]
ON_POOL = [
    trade("mezzanine", "POOL", "12%", "19%", "sell", notional=3e7),
    trade("short", "POOL", "0%", "15%", "sell", MIDDLE),
]


def with_hedge(trades, result, folder):
    """Return a file of the trades, with the rows of the written hedge appended."""
    header, *rows = hedge_csv(result).splitlines()
    own_rows = [",".join(str(each[key]) for key in header.split(",")) for each in trades]
    path = folder / "hedged.csv"
    path.write_text("\n".join([header, *own_rows, *rows]))
    return path


def risks(result):
    """Return the index market's CS01s by maturity, and its correlation risks."""
    (market,) = (each for each in result.markets if each.label == "IG")
    by_strike = [
        risk for skew in market.correlation01_by_maturity.values() for risk in skew.values()
    ]
    return np.array([*market.index_cs01_by_maturity.values(), *by_strike])


@pytest.mark.parametrize("correlations", [SURFACE, SURFACE[END]], ids=["surface", "skew"])
def test_the_written_hedge_cuts_each_risk_and_a_small_loss(correlations, tmp_path):
    trades, today = ON_INDEX + ON_POOL, markets(correlations=correlations)
    scenarios = [{"spread_factor": 1.002}, {"correlation": -0.001}]
    before = book(trades, today, scenarios=scenarios, hedge=True)
    after = book(with_hedge(trades, before, tmp_path), today, scenarios=scenarios, hedge=True)
    assert not after.errors and after.warnings == before.warnings
    assert not any("hedge" in warning for warning in before.warnings)
    assert (abs(risks(after)) < 0.01 * abs(risks(before))).all()
    for hedged, unhedged in zip(after.scenarios, before.scenarios, strict=True):
        assert abs(hedged.pnl) < 0.01 * abs(unhedged.pnl)
    assert after.hedge_trades == ()
    for each in before.hedge_trades:
        assert each.running_bp == COUPONS_BP.get((each.attach, each.detach), 100)


@pytest.mark.slow
@pytest.mark.parametrize("mapping", ["tlp", "atm", "probability"])
def test_correlation_risk_is_that_of_an_index_surface_moved_by_hand(mapping):
    trades = ON_INDEX + ON_POOL

    def value(end, strike, step):
        moved = SURFACE | {end: SURFACE[end] | {strike: SURFACE[end][strike] + step}}
        return book(trades, markets(mapping, correlations=moved)).total.value

    reported = book(trades, markets(mapping)).markets[0].correlation01_by_maturity
    for end, strike in ((SHORT, 0.08), (END, 0.2)):
        by_hand = (value(end, strike, 5e-4) - value(end, strike, -5e-4)) * 10
        near(reported[end][strike], by_hand, relative=5e-3)


def test_a_pool_with_its_own_index_quotes_has_risk_to_both_indices():
    def value(on_index, on_pool):
        spreads = INDEX_BP | {END: INDEX_BP[END] + on_index}
        quotes = {"index_quotes": {"coupon_bp": 100, "spread_bp": {END: 200 + on_pool}}}
        pool = bespoke(index(spreads=spreads), pool=quotes)
        return book(ON_POOL, {"IG": index(spreads=spreads), "POOL": pool})

    reported = {each.label: each.index_cs01_by_maturity[END] for each in value(0, 0).markets}
    for label, step in (("IG", np.array([0.1, 0])), ("POOL", np.array([0, 0.1]))):
        by_hand = (value(*step).total.value - value(*-step).total.value) / 0.2
        near(reported[label], by_hand, relative=5e-3)


def test_a_quoted_tranche_is_hedged_by_its_reverse_on_its_own_market():
    quoted = trade("quoted", "HY", "8%", "20%", "buy", SHORT)
    result = book(
        [quoted], {"IG": index(), "HY": index(SURFACE | {SHORT: SURFACE[END]})}, hedge=True
    )
    (hedge,) = result.hedge_trades
    assert (hedge.market, hedge.attach, hedge.maturity, hedge.side) == ("HY", 0.08, SHORT, "sell")
    near(hedge.notional, 1e7, relative=1e-5)


def test_the_hedge_reads_back_alone_and_its_ids_are_new(tmp_path):
    trades = [{key: cell for key, cell in ON_INDEX[1].items() if key != "market"}]
    first_id = book(trades, index(), hedge=True).hedge_trades[0].id
    result = book([trades[0] | {"id": first_id}], index(), hedge=True)
    assert first_id not in [each.id for each in result.hedge_trades]
    (tmp_path / "hedge.csv").write_text(hedge_csv(result))
    alone = book(tmp_path / "hedge.csv", index())
    assert not alone.errors and not alone.warnings
    near(alone.total.index_cs01, -result.total.index_cs01, relative=1e-3)


@pytest.mark.parametrize(
    "trades, today, message",
    [
        (ON_INDEX, lambda: {"IG": index(tranches=QUOTES[3:])}, "at 20% to 2029-12-20"),
        (ON_INDEX, lambda: {"IG": index(tranches=QUOTES[::3])}, "at 20% to 2031-12-20"),
        (ON_INDEX, lambda: {"IG": index(spreads=None)}, "leaves its spread risk"),
        (ON_INDEX, lambda: {"IG": index(copula={"correlation": 0.3})}, "no base correlations"),
        (ON_POOL, lambda: {"POOL": bespoke(index())}, "not one of the book's markets"),
        (
            ON_POOL,
            lambda: {"IG": index(spreads={END: 140}), "POOL": bespoke(index())},
            "not one of the book's markets",
        ),
    ],
)
def test_what_cannot_be_hedged_is_said(trades, today, message):
    assert any(message in warning for warning in book(trades, today(), hedge=True).warnings)


def test_a_names_hedge_notional_makes_its_cs01_zero():
    trades, today = ON_INDEX + ON_POOL, markets()
    before = {name.name: name for name in book(trades, today).names}
    hedges = [
        {"id": name, "market": market, "type": "cds", "name": name, "maturity": "5Y"}
        | {"side": "buy", "notional": before[name].hedge_notional, "running_bp": 100}
        for name, market in (("N19", "IG"), ("B2", "POOL"))
    ]
    after = {name.name: name.cs01 for name in book(trades + hedges, today).names}
    for name in ("N19", "B2"):
        assert abs(after[name]) < 1e-6 * abs(before[name].cs01)


def test_risk_by_maturity_sums_to_the_total_where_it_is_found_by_bumping():
    result = book(ON_INDEX, {"IG": index({0.08: 0.001, 0.2: 0.4})})
    (by_strike,) = result.markets[0].correlation01_by_maturity.values()
    for strike, risk in result.total.correlation01_by_strike.items():
        near(by_strike[strike], risk, relative=5e-3)


def test_a_hedge_is_traded_in_its_markets_currency():
    quoted, today = trade("quoted", "EU", "8%", "20%", "buy"), {"EU": index(currency="EUR")}
    (hedge,) = book([quoted], today, currency="USD", fx={"EURUSD": 1.25}, hedge=True).hedge_trades
    near(hedge.notional, 1e7, relative=1e-5)


def test_an_index_with_no_trades_reports_its_fit_to_its_quotes():
    today = markets(tranches=[QUOTES[0] | {"upfront": 0.2}])
    traded, untraded = (
        next(m.largest_residual_bp for m in book(trades, today).markets if m.label == "IG")
        for trades in (ON_INDEX, ON_POOL)
    )
    assert untraded == traded > 1

"""pandas in and out, results in a notebook, and the deal file's forms in the classes."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from helpers import CONFIGS, REFERENCE, deal, near, spreads

import cdoprice
from cdoprice import Copula, Curve, Deal, DealError, Portfolio, Tranche

POOL = pd.DataFrame({"Nominal": [1e7, 2.5e6], "3Y": [40.125, np.nan], "5Y": [60, 90]}, ["A", "B"])
LISTS = {"nominal": [1e7, 2.5e6], "spread_bp": {"3Y": [40.125, None], "5Y": [60, 90]}}


@pytest.mark.parametrize("dtype", ["float64", "Float64", "object"])
def test_a_series_is_a_list(dtype):
    values = pd.Series([0.01, 0.02], index=[7, 3], dtype=dtype)
    near(Portfolio(intensity=values, names=pd.Series(["A", "B"], [7, 3])).intensity, [0.01, 0.02])
    found = deal(intensity=values, tranches=pd.Series([0, 0.1]), copula={"loading": values})
    near(
        spreads(found),
        spreads(deal(intensity=[0.01, 0.02], tranches=[0, 0.1], copula={"loading": [0.01, 0.02]})),
    )
    near(Curve(pd.Series([5, 1]), values).values, [0.02, 0.01])


def test_series_in_different_orders_are_refused():
    first, second = pd.Series({"A": 0.01, "B": 0.02}), pd.Series({"B": 1, "A": 2})
    for make in (Portfolio, deal):
        with pytest.raises(DealError, match="another order"):
            make(intensity=first, nominal=second)
        with pytest.raises(DealError, match="another order"):
            make(intensity=first, names=["B", "A"])


def test_labels_are_checked_across_the_deal():
    turned = pd.Series({"B": 0.1, "A": 0.4})
    for keys in ({"recovery": turned}, {"copula": {"correlation": turned}}):
        with pytest.raises(DealError, match="another order"):
            deal(file=POOL, **keys)


def test_a_matrix_is_matched_by_name():
    matrix = pd.DataFrame([[1, 0, 0.8], [0, 1, 0.1], [0.8, 0.1, 1]], list("CAB"), list("CAB"))
    built = Deal(Portfolio(names=list("ABC")), Copula(matrix=matrix))
    for found in (built, deal(names=list("ABC"), copula={"matrix": matrix})):
        near(found.copula.parameters["matrix"], [[1, 0.1, 0], [0.1, 1, 0.8], [0, 0.8, 1]])


def test_a_frame_is_a_table():
    long = (
        POOL.rename_axis("Ticker")
        .reset_index()
        .melt(["Ticker", "Nominal"], None, "Tenor", "Spread")
    )
    expected = spreads(deal(**LISTS))
    for frame in (POOL, POOL.T, long, long.set_index(["Ticker", "Tenor"])):
        assert deal(file=frame).portfolio.names == ("A", "B")
        near(spreads(deal(file=frame)), expected)
    by_tenor = {"nominal": POOL["Nominal"], "spread_bp": POOL[["3Y", "5Y"]]}
    near(spreads(deal(**by_tenor)), expected)
    near(spreads(Deal(Portfolio(**by_tenor), Copula(correlation=0.3))), expected)


def test_trades_from_a_frame():
    trades, market = (
        REFERENCE / "book/trades.csv",
        cdoprice.load_deal(REFERENCE / "book/market.yaml"),
    )
    found = cdoprice.book(pd.read_csv(trades, parse_dates=["maturity"]), market)
    assert found == cdoprice.book(trades, market)
    near(found.to_frame()["value"].sum(), found.total.value, 1e-6)
    by_name = found.to_frame(by_name=True)
    assert by_name.shape == (125, 8) and by_name.columns[-1] == "hedge_notional"


def test_the_classes_take_the_deal_files_forms():
    keys = {
        "portfolio": {
            "nominal": ["10m", "5mm"],
            "spread_bp": {"1Y": "0.5%", "2031-12-20": [80, 90]},
            "recovery": {"uniform": ["20%", "60%"]},
        },
        "copula": {"type": "gaussian", "correlation": "30%"},
        "tranches": [0, "10%", "60%"],
        "baskets": [{"rank": 1, "running_bp": "1%", "maturity": "3Y"}],
        "valuation_date": "17 Nov 2026",
        "maturity": "5Y",
        "rate": {"swap_rates": {"1Y": "3%", "5Y": "3.5%"}},
        "amortise": "no",
        "calendar": "London",
    }
    near(spreads(Deal(**keys)), spreads(cdoprice.load_deal(keys)))
    assert Tranche("3%", "7%", notional="10mm") == Tranche(0.03, 0.07, notional=1e7)
    with pytest.raises(DealError, match="detatch"):
        replace(Deal(**keys), tranches=[{"attach": 0, "detatch": 0.1}])


@pytest.mark.parametrize("make", ["price", "risk", "compare", "loss_distribution", "calibrate"])
def test_results_suit_a_notebook(make):
    given = replace(cdoprice.load_deal(CONFIGS / "quotes.yaml"), name="<b>")
    result = getattr(cdoprice, make)(given)
    assert len(repr(result)) < 1000 and result == replace(result) and result != 1
    assert result._repr_html_().startswith("<table>") and "<b>" not in result._repr_html_()
    assert (
        len(result.to_frame()) >= 3
        and result.to_dict()["warnings" if make != "compare" else "results"] is not None
    )


def test_pandas_is_never_needed():
    program = (
        "import sys; sys.modules['pandas'] = None; import cdoprice;"
        f"cdoprice.price(cdoprice.load_deal({str(CONFIGS / 'quotes.yaml')!r})).to_frame()"
    )
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert done.stderr.endswith("to_frame needs pandas: pip install pandas\n")

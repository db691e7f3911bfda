"""A history of quotes in stacked files, and the time to calibrate every day of it."""

from dataclasses import replace
from datetime import date
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import numpy as np

from cdoprice import Copula, Deal, Portfolio, Tranche, load_deal, price
from cdoprice.terms.curve import Curve
from scripts.speed.books import write_trades
from scripts.speed.desk import unit
from scripts.speed.timing import CDOPRICE, ROOT, peak_megabytes, run, show, timer, versus

_REFERENCE = ROOT / "tests/reference/book/market.yaml"
_INDEX_BP = {date(2029, 12, 20): 36.0, date(2031, 12, 20): 58.0}
_SKEWS = np.array([[0.52, 0.60, 0.72], [0.50, 0.58, 0.70]])
_SPANS = ((0, 0.03), (0.03, 0.07), (0.07, 0.15), (0.15, 1))
_RATE_YEARS = np.array([1.0, 2.0, 3.0, 5.0, 7.0, 10.0])
_MARKET = """\
valuation_date: {today}
maturity: 2031-12-20
rate: {{zero_rates: rates.csv}}
portfolio:
  file: spreads.csv
  index_quotes: {{file: quotes.csv, coupon_bp: 100}}
copula: {{type: base-correlation}}
tranches: {{file: quotes.csv}}
"""


def write_history(folder: Path, days: int) -> Path:
    """Write ``market.yaml`` and its stacked files for this many business days, and return its path.

    The last day has the reference market's names and spreads. Earlier days are a seeded random
    walk back from it. Each day has four tranche quotes at each of two maturities.
    """
    folder.mkdir(parents=True, exist_ok=True)
    reference, rng = load_deal(_REFERENCE), np.random.default_rng(0)
    pool, today = reference.portfolio, reference.valuation_date
    assert today and pool.spread_bp is not None
    tenors = ",".join(f"{years:g}Y" for years in pool.maturities)
    files = {
        "spreads.csv": [f"Date,Name,{tenors},Recovery"],
        "rates.csv": ["Date,Tenor,Zero rate"],
        "quotes.csv": ["Date,Maturity,Attach,Detach,Upfront,Running (bp),Index spread (bp)"],
    }
    # Each walk is pulled back towards today's level, so that no day is far from a real market.
    level, by_name, skew_move, rate_move = 0.0, np.zeros((pool.companies, 1)), np.zeros(3), 0.0
    for day in np.busday_offset([today], -np.arange(days)).tolist():
        spreads = (pool.spread_bp * np.exp(level + by_name)).round(2)
        index_bp = {end: round(bp * float(np.exp(level)), 2) for end, bp in _INDEX_BP.items()}
        rates = (0.038 + 0.0004 * _RATE_YEARS + rate_move).round(6)
        for name, row in zip(pool.labels, spreads.tolist(), strict=True):
            files["spreads.csv"].append(f"{day},{name},{','.join(map(str, row))},40%")
        for years, rate in zip(_RATE_YEARS, rates, strict=True):
            files["rates.csv"].append(f"{day},{years:g}Y,{rate:.4%}")
        index = {"coupon_bp": 100, "spread_bp": index_bp}
        market = replace(
            reference,
            valuation_date=day,
            portfolio=Portfolio(spread_bp=spreads, tenors=pool.tenors, index_quotes=index),
            rate=Curve(_RATE_YEARS, rates),
        )
        files["quotes.csv"] += _quote_rows(market, _SKEWS + skew_move, index_bp)
        level = 0.98 * level + rng.normal(0, 0.02)
        by_name = 0.98 * by_name + rng.normal(0, 0.015, by_name.shape)
        skew_move = 0.98 * skew_move + rng.normal(0, 0.005) + rng.normal(0, 0.001, 3)
        rate_move = 0.98 * rate_move + rng.normal(0, 0.0004)
    for name, lines in files.items():
        (folder / name).write_text("\n".join(lines) + "\n")
    (folder / "market.yaml").write_text(_MARKET.format(today=today))
    return folder / "market.yaml"


def _quote_rows(market: Deal, skews: np.ndarray, index_bp: dict[date, float]) -> list[str]:
    """Return the day's rows of quotes, which are the upfronts under these base correlations."""
    surface = {
        end: dict(zip((0.03, 0.07, 0.15), skew, strict=True))
        for end, skew in zip(index_bp, skews.tolist(), strict=True)
    }
    terms = [(end, attach, detach) for end in index_bp for attach, detach in _SPANS]
    tranches = [Tranche(attach, detach, 100, maturity=end) for end, attach, detach in terms]
    copula = Copula("base-correlation", correlations=surface)
    priced = price(replace(market, copula=copula, tranches=tranches)).tranches
    return [
        f"{market.valuation_date},{end},{attach:.0%},{detach:.0%},"
        f"{tranche.fair_upfront:.6%},100,{index_bp[end]}"
        for (end, attach, detach), tranche in zip(terms, priced, strict=True)
    ]


def history() -> None:
    with TemporaryDirectory() as scratch:
        markets = (str(write_history(Path(scratch, str(days)), days)) for days in (25, 251))
        month, year = (timer(run, CDOPRICE, "calibrate", path, "--all-dates") for path in markets)
        with unit() as k:
            versus("calibrate 251 days / K", year, k, "<= 300", 1)
            versus("calibrate 251 / 25 days", year, month, "<= 11", 1)


def evening() -> None:
    """Time the whole command: 1,000 trades, with value at risk on days fitted from their quotes."""
    with TemporaryDirectory() as scratch:
        trades, market = write_trades(scratch, 1000), write_history(Path(scratch, "year"), 251)
        command = [CDOPRICE, "book", str(trades), "--market", str(market), "--calibrate"]
        command += ["--since", "2026-11-16", "--jobs", "1", "--force"]
        command += ["-o", f"{scratch}/book.html", "-o", f"{scratch}/book.xlsx", "--var"]
        year, month = (timer(run, *command, days) for days in ("250", "25"))
        with unit() as k:
            seconds = year()
            figure = seconds / median(k() for _ in range(9))
            show("the evening, 250 days / K", figure, "<= 600", f"{seconds:.1f} s")
            show("the evening, 250 / 25 days", seconds / month(), "<= 11")
        show("peak MB, the evening", peak_megabytes([*command, "250"]), "<= 500")

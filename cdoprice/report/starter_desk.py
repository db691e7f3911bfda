"""The files of ``init --market`` and ``init --book``. Every name and quote is synthetic."""

from collections.abc import Sequence
from datetime import date
from random import Random

from cdoprice.report.starter_history import PastDay, UpfrontFormula, move_spread, walk_back

_DAYS = {"yesterday": "2026-11-16", "today": "2026-11-17"}
_SECTORS = ("AUTO", "BANK", "CHEM", "ENERGY", "TELCO")
_NAMES = [f"{sector}{number:02}" for sector in _SECTORS for number in range(1, 26)]
_TENORS = {"1Y": 0.4, "3Y": 0.7, "5Y": 1.0, "7Y": 1.2}
_POOL = """\
portfolio:
  file: spreads.csv             # valuation_date picks the rows of each table
  index_quotes: {file: quotes.csv, coupon_bp: 100}
rate: rates.csv
"""
_MARKET = f"""\
# An index and its tranches, as they are quoted.
# Fit it with: cdoprice calibrate market.yaml --model base --output fitted.yaml
name: Synthetic index
valuation_date: {_DAYS["today"]}
maturity: 5Y
{_POOL}copula: {{type: gaussian, correlation: 40%}}
tranches: {{file: quotes.csv, running_bp: 100}}
"""
_SURFACES = {
    "yesterday": ("{3%: 44%, 7%: 52%, 15%: 63%}", "{3%: 41%, 7%: 50%, 15%: 62%}"),
    "today": ("{3%: 44.5%, 7%: 52.3%, 15%: 63%}", "{3%: 41.6%, 7%: 50.2%, 15%: 62.1%}"),
}
# With the two days above, they make 251 dates, and so 250 daily moves.
_PAST_DAYS = 249
_INDEX_BP = {"3Y": 52, "5Y": 74}
_UPFRONTS = {
    "3Y": (
        UpfrontFormula(25.087, 19.731, 5.026, -0.399, 5.250),
        UpfrontFormula(3.673, 7.691, 2.999, -0.007, 1.617),
        UpfrontFormula(-0.740, 2.891, 1.210, 0.024, 0.071),
    ),
    "5Y": (
        UpfrontFormula(44.630, 28.365, 5.431, -0.613, 3.862),
        UpfrontFormula(12.094, 18.381, 8.076, -0.116, 2.559),
        UpfrontFormula(1.782, 8.454, 4.378, 0.018, 0.800),
    ),
}
_RATES_PERCENT = {"1Y": 3.82, "3Y": 3.61, "7Y": 3.70}
_TODAYS_QUOTES = ("3Y,53.5,25.398,3.956,-0.600", "5Y,76,44.901,12.727,2.042")
_TODAYS_RATES = ("1Y,3.83%", "3Y,3.64%", "7Y,3.74%")
_TRADES = """\
Id,Desk,Type,Tranche,Name,Maturity,Side,Notional,Coupon (bp)
EQ-31,Carry,tranche,0-3%,,2031-12-20,Sell,10mm,100
MEZZ-31,Carry,tranche,3-7%,,2031-12-20,Buy,15mm,100
SENIOR-29,Curve,tranche,7-15%,,2029-12-20,Sell,50mm,100
SENIOR-31,Curve,tranche,7-15%,,2031-12-20,Buy,25mm,100
THIN-30,Curve,tranche,4-5%,,2030-12-20,Sell,5mm,500
INDEX-31,Hedges,index,,,2031-12-20,Buy,20mm,100
CDS-1,Hedges,cds,,AUTO07,2031-12-20,Buy,3mm,100
CDS-2,Hedges,cds,,TELCO12,2029-12-20,Buy,2mm,100
"""
_SCENARIOS = """\
- {name: wider by half, spread_factor: 1.5}
- {name: tighter by a fifth, spread_factor: 0.8}
- {name: 25 bp wider, spread_bp: 25}
- {name: decorrelation, correlation: -0.1}
- {name: rates down, rate_bp: -50}
- {name: two defaults, defaults: {AUTO07: 20%, ENERGY03: 35%}}
"""


def _make_spreads_csv(days: Sequence[PastDay]) -> str:
    rng = Random(2026)
    levels = {name: 25 * 7 ** rng.random() for name in _NAMES}
    levels_by_day = {
        str(past.day): {name: move_spread(levels[name], past.names[name]) for name in _NAMES}
        for past in days
    }
    levels_by_day[_DAYS["today"]] = {
        name: level * (0.98 + 0.08 * rng.random()) for name, level in levels.items()
    }
    lines = [f"Date,Name,Recovery,{','.join(_TENORS)}"]
    for day, days_levels in levels_by_day.items():
        for name, level in days_levels.items():
            spreads = ",".join([f"{level * factor:.2f}" for factor in _TENORS.values()])
            lines.append(f"{day},{name},40%,{spreads}")
    return "\n".join(lines) + "\n"


def _make_quotes_csv(days: Sequence[PastDay]) -> str:
    lines = ["Date,Tenor,Index,0-3% Upfront (%),3-7% Upfront (%),7-15% Upfront (%)"]
    for past in days:
        for tenor, formulas in _UPFRONTS.items():
            index_bp = round(move_spread(_INDEX_BP[tenor], past.index_move), 2)
            upfronts = ",".join(f"{formula.evaluate(past):.3f}" for formula in formulas)
            lines.append(f"{past.day},{tenor},{index_bp:g},{upfronts}")
    lines += [f"{_DAYS['today']},{quotes}" for quotes in _TODAYS_QUOTES]
    return "\n".join(lines) + "\n"


def _make_rates_csv(days: Sequence[PastDay]) -> str:
    lines = ["Date,Tenor,OIS rate"]
    for past in days:
        for tenor, rate in _RATES_PERCENT.items():
            lines.append(f"{past.day},{tenor},{rate + past.rate:.2f}%")
    lines += [f"{_DAYS['today']},{rate}" for rate in _TODAYS_RATES]
    return "\n".join(lines) + "\n"


def market_files(past_days: int = 0) -> dict[str, str]:
    """Return, by name, the text of an index's deal and of its spreads, quotes and rates.

    The tables stack today, yesterday and the ``past_days`` weekdays before them.
    """
    start = date.fromisoformat(_DAYS["yesterday"])
    yesterday = PastDay(start, 0.0, dict.fromkeys(_NAMES, 0.0), 0.0, 0.0, 0.0)
    days = [*walk_back(start, past_days, _NAMES), yesterday]
    return {
        "market.yaml": _MARKET,
        "spreads.csv": _make_spreads_csv(days),
        "quotes.csv": _make_quotes_csv(days),
        "rates.csv": _make_rates_csv(days),
    }


def book_files() -> dict[str, str]:
    """Return a year of the market's files, with trades, scenarios and two days' fitted markets."""
    markets = {
        f"{label}.yaml": f"# A market for a book: any dated deal, such as calibrate writes.\n"
        f"valuation_date: {_DAYS[label]}\n{_POOL}copula:\n  type: base-correlation\n"
        f"  correlations:\n    3Y: {short}\n    5Y: {long}\n"
        for label, (short, long) in _SURFACES.items()
    }
    return {
        "trades.csv": _TRADES,
        **markets,
        "scenarios.yaml": _SCENARIOS,
        **market_files(_PAST_DAYS),
    }

"""The files of ``init --market`` and ``init --book``. Every name and quote is synthetic."""

from random import Random

_DAYS = {"yesterday": "2026-11-16", "today": "2026-11-17"}
_SECTORS = ("AUTO", "BANK", "CHEM", "ENERGY", "TELCO")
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
_QUOTES = """\
Date,Tenor,Index,0-3% Upfront (%),3-7% Upfront (%),7-15% Upfront (%)
2026-11-16,3Y,52,25.087,3.673,-0.740
2026-11-16,5Y,74,44.630,12.094,1.782
2026-11-17,3Y,53.5,25.398,3.956,-0.600
2026-11-17,5Y,76,44.901,12.727,2.042
"""
_RATES = """\
Date,Tenor,OIS rate
2026-11-16,1Y,3.82%
2026-11-16,3Y,3.61%
2026-11-16,7Y,3.70%
2026-11-17,1Y,3.83%
2026-11-17,3Y,3.64%
2026-11-17,7Y,3.74%
"""
_TRADES = """\
Id,Desk,Type,Tranche,Name,Maturity,Side,Notional,Coupon (bp)
EQ-31,Carry,tranche,0-3%,,Dec-31,Sell,10mm,100
MEZZ-31,Carry,tranche,3-7%,,Dec-31,Buy,15mm,100
SENIOR-29,Curve,tranche,7-15%,,Dec-29,Sell,50mm,100
SENIOR-31,Curve,tranche,7-15%,,Dec-31,Buy,25mm,100
THIN-30,Curve,tranche,4-5%,,Dec-30,Sell,5mm,500
INDEX-31,Hedges,index,,,Dec-31,Buy,20mm,100
CDS-1,Hedges,cds,,AUTO07,Dec-31,Buy,3mm,100
CDS-2,Hedges,cds,,TELCO12,Dec-29,Buy,2mm,100
"""
_SCENARIOS = """\
- {name: wider by half, spread_factor: 1.5}
- {name: tighter by a fifth, spread_factor: 0.8}
- {name: 25 bp wider, spread_bp: 25}
- {name: decorrelation, correlation: -0.1}
- {name: rates down, rate_bp: -50}
- {name: two defaults, defaults: {AUTO07: 20%, ENERGY03: 35%}}
"""


def _make_spreads_csv() -> str:
    rng = Random(2026)
    levels = {f"{s}{n:02}": 25 * 7 ** rng.random() for s in _SECTORS for n in range(1, 26)}
    lines = [f"Date,Name,Recovery,{','.join(_TENORS)}"]
    for day in _DAYS.values():
        for name, level in levels.items():
            lines.append(
                f"{day},{name},40%," + ",".join(f"{level * k:.2f}" for k in _TENORS.values())
            )
        levels = {name: level * (0.98 + 0.08 * rng.random()) for name, level in levels.items()}
    return "\n".join(lines) + "\n"


def market_files() -> dict[str, str]:
    """Return, by name, the text of an index's deal and of its spreads, quotes and rates."""
    return {
        "market.yaml": _MARKET,
        "spreads.csv": _make_spreads_csv(),
        "quotes.csv": _QUOTES,
        "rates.csv": _RATES,
    }


def book_files() -> dict[str, str]:
    """Return the market's files, with trades, scenarios and two days' calibrated markets."""
    markets = {
        f"{label}.yaml": f"# A market for a book: any dated deal, such as calibrate writes.\n"
        f"valuation_date: {_DAYS[label]}\n{_POOL}copula:\n  type: base-correlation\n"
        f"  correlations:\n    3Y: {short}\n    5Y: {long}\n"
        for label, (short, long) in _SURFACES.items()
    }
    return {"trades.csv": _TRADES, **markets, "scenarios.yaml": _SCENARIOS, **market_files()}

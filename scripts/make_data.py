"""Writes the synthetic files in data/, from fixed seeds: python -m scripts.make_data"""

from pathlib import Path
from random import Random

from cdoprice.report.starter import starter_files

_SECTORS = ("AUTO", "BANK", "ENERGY", "RETAIL", "TELCO")
_ZERO_RATES = {"3M": 4.05, "6M": 3.95, "1Y": 3.8, "2Y": 3.6, "3Y": 3.5, "5Y": 3.45, "10Y": 3.6}
_TRANCHE_QUOTES = {
    "3Y": (36, 18.69, 1.11, 45.56, 5.92),
    "5Y": (58, 38.14, 8.89, 106.40, 12.76),
    "7Y": (78, 54.68, 20.22, 179.56, 21.05),
}
_DAYS = {"2026-11-16": 0.985, "2026-11-17": 1, "2026-11-18": 1.02, "2026-11-19": 1.01}


def _tranche_quotes() -> str:
    rows = ["Date,Tenor,Index,0-3 Upfront (%),3-7 Upfront (%),7-15 Spread,15-100 Spread"]
    for day, scale in _DAYS.items():
        for tenor, quotes in _TRANCHE_QUOTES.items():
            rows.append(",".join([day, tenor, *(f"{scale * quote:.2f}" for quote in quotes)]))
    return "\n".join(rows) + "\n"


def data_files() -> dict[str, str]:
    rng = Random(2026)
    files = {name: text for name, text in starter_files().items() if name.endswith(".dat")}
    files["uneven_nominal.dat"] = "".join(f"{0.8 + 0.4 * rng.random():.8f}\n" for _ in range(100))
    rows = ["Ticker,3Y,5Y,7Y,10Y,Recovery"]
    for number in range(125):
        five_years = 22 * 10 ** (rng.random() ** 1.8)
        shape = (0.55 + 0.2 * rng.random(), 1, 1.2 + 0.1 * rng.random(), 1.4 + 0.1 * rng.random())
        spreads = ",".join(f"{five_years * part:.2f}" for part in shape)
        rows.append(f"{_SECTORS[number // 25]}{number % 25 + 1:02},{spreads},40%")
    files["spreads.csv"] = "\n".join(rows) + "\n"
    files["tranches.csv"] = _tranche_quotes()
    curve = "".join(f"{tenor},{rate:.2f}\n" for tenor, rate in _ZERO_RATES.items())
    return files | {"rates.csv": "Tenor,Zero rate (%)\n" + curve}


if __name__ == "__main__":
    for name, text in data_files().items():
        (Path(__file__).parent.parent / "data" / name).write_text(text)

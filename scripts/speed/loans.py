"""Loan tapes, in the unit K."""

from dataclasses import replace
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from cdoprice import Deal, load_deal, loss_distribution, price, risk
from scripts.speed.desk import unit
from scripts.speed.timing import CDOPRICE, ROOT, peak_megabytes, show, timer, versus

LOANS = ROOT / "tests/reference/loans"
_LARGE_TAPE = 100_000


def write_tape(folder: str, count: int, seed: int) -> Path:
    """Write a deal on so many loans, each borrower with a PD of its own, and return its path."""
    rng = np.random.default_rng(seed)
    sectors = (LOANS / "sectors.csv").read_text().splitlines()[0].split(",")[1:]
    borrower = np.cumsum(rng.random(count) < 0.75)
    columns = {
        "Loan": np.char.add("L", np.arange(count).astype(str)),
        "Borrower": np.char.add("B", borrower.astype(str)),
        "Balance": rng.lognormal(14, 0.9, count).round(-3),
        "PD": rng.lognormal(-4.8, 0.8, count + 1).clip(0, 0.3).round(6)[borrower],
        "LGD": rng.uniform(0.2, 0.6, count).round(2),
        "Maturity": rng.uniform(0.5, 7, count).round(3),
        "Repayment": rng.choice(["bullet", "linear"], count),
        "Sector": rng.choice(sectors, count + 1)[borrower],
    }
    tape, deal = Path(folder, "tape.csv"), Path(folder, "deal.yaml")
    rows = np.column_stack([values.astype(str) for values in columns.values()])
    np.savetxt(tape, rows, "%s", ",", header=",".join(columns), comments="")
    deal.write_text(
        "rate: 3%\nportfolio: {file: tape.csv}\ntranches: [0, 1%, 2.5%, 5%, 100%]\n"
        f"copula: {{correlation: 20%, sector_correlation: {LOANS / 'sectors.csv'}}}\n"
    )
    return deal


def _worst_error_share(deal: Deal, method: str, least_bp: float, share: float) -> float:
    """Return the largest standard error, over the greater of ``least_bp`` and a share."""
    return max(
        (tranche.standard_error_bp or 0) / max(least_bp, share * tranche.break_even_bp)
        for tranche in price(deal, method).tranches
    )


def loans() -> None:
    deal, student = (load_deal(LOANS / f"{name}.yaml") for name in ("sector-matrix", "student"))
    pro_rata = replace(load_deal(LOANS / "pro-rata.yaml"), paths=1_000_000)
    dated = replace(deal, valuation_date=date(2026, 11, 16))
    show("stein, standard error / its limit", _worst_error_share(deal, "stein", 0.1, 1e-3), "<= 1")
    with TemporaryDirectory() as scratch, unit() as k:
        versus("2,000 loans, stein / K", timer(price, deal, "stein"), k, "<= 15", 5)
        versus("2,000 loans, exact / K", timer(price, deal, "exact"), k, "<= 100", 5)
        versus("pro rata, a million paths / K", timer(price, pro_rata), k, "<= 400", 3)
        versus("Student, exact / K", timer(price, student), k, "<= 100", 3)
        versus("dated, exact / K", timer(price, dated), k, "<= 400", 3)
        versus("2,000 loans, loss / K", timer(loss_distribution, deal), k, "<= 200", 3)
        versus("2,000 loans, risk / K", timer(risk, deal), k, "<= 1000", 1)
        drawn = [load_deal(write_tape(scratch, 2000, seed)) for seed in range(5)]
        slowest = max(drawn, key=lambda each: min(price(each, "stein").seconds for _ in range(3)))
        versus("slowest of five tapes, stein / K", timer(price, slowest, "stein"), k, "<= 15", 5)
        large = write_tape(scratch, _LARGE_TAPE, 0)
        read_and_price = timer(lambda: price(load_deal(large), "stein"))
        versus("100,000 loans, read and stein / K", read_and_price, k, "<= 300", 3)
        command = [CDOPRICE, "price", str(large), "--method", "stein"]
        show("peak MB, 100,000 loans", peak_megabytes(command), "<= 500")

"""Books on the reference market, with all their risk, from a file of trades to the result."""

from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from cdoprice import book, load_deal
from scripts.speed.desk import unit
from scripts.speed.timing import CDOPRICE, ROOT, peak_megabytes, show, timer, versus

MARKET = str(ROOT / "tests/reference/book/market.yaml")
_POINTS = (0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 14, 15, 18, 22, 26, 30, 35, 100)
_MATURITIES = ("2027-12-20", "2029-12-20", "2031-12-20", "2033-12-20")


def write_trades(folder: str, count: int, mixed: bool = False) -> Path:
    """Seeded tranches between any two of the points; if ``mixed``, a third are hedges."""
    rng, lines = (
        np.random.default_rng(count),
        ["id,type,tranche,name,maturity,notional,side,coupon"],
    )
    for number in range(count):
        attach, detach = sorted(rng.choice(_POINTS, 2, replace=False))
        kinds = (f"tranche,{attach}-{detach}%,", "index,,", f"cds,,N{rng.integers(1, 126):03}")
        terms = (_MATURITIES, ("5mm", "10mm", "25mm"), ("buy", "sell"), ("100", "500"))
        kind = rng.choice(kinds, p=(0.67, 0.03, 0.3)) if mixed else kinds[0]
        lines.append(",".join([f"T{number}", kind, *(rng.choice(term) for term in terms)]))
    path = Path(folder, f"{count}-{mixed}.csv")
    path.write_text("\n".join(lines))
    return path


def books() -> None:
    market = load_deal(MARKET)
    with TemporaryDirectory() as scratch:
        few, many = write_trades(scratch, 1000), write_trades(scratch, 10_000)
        with unit() as k:
            versus("1,000 trades / K", timer(book, few, market), k, "<= 100", 5)
            mixed = timer(book, write_trades(scratch, 1000, mixed=True), market)
            versus("1,000 with CDS and index hedges / K", mixed, k, "<= 100", 5)
            versus(
                "10,000 / 1,000 trades",
                timer(book, many, market),
                timer(book, few, market),
                "<= 10",
                3,
            )
        command = [CDOPRICE, "book", str(many), "--market", MARKET, "--format", "json"]
        show("peak MB, 10,000 trades", peak_megabytes(command), "<= 500")

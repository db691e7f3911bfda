"""Speed as ratios within one run, each beside its target. docs/performance.md has the method."""

import sys
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import cdoprice
from cdoprice import kernels, load_deal, price
from cdoprice.resolve.deal import resolve_deal
from scripts.speed.books import books
from scripts.speed.desk import INDEX, INDEX_FILE, cliffs, desk, peers, threads
from scripts.speed.history import evening, history
from scripts.speed.loans import loans
from scripts.speed.methods import methods
from scripts.speed.scenarios import scenarios
from scripts.speed.tables import tables
from scripts.speed.timing import (
    CDOPRICE,
    ROOT,
    one_core,
    peak_megabytes,
    peer,
    processor,
    run,
    show,
    timer,
    versus,
)

REFERENCE = ROOT / "tests/reference"


def copulas() -> None:
    targets = {"correlation-99": 2, "clayton": 2, "double-t": 5, "nig": 5, "student": 25}
    deals = {name: load_deal(REFERENCE / f"index-{name}.yaml") for name in targets}
    try:
        name, uneven = "nsp-files", load_deal(REFERENCE / "nsp-files.yaml")
    except cdoprice.DealError:
        name, uneven = "uneven pool", load_deal(ROOT / "configs/uneven.yaml")
    with one_core():
        for label, deal in {**deals, name: uneven}.items():
            target = f"<= {targets.get(label, 25)}"
            versus(f"{label} / Gaussian index", timer(price, deal), timer(price, INDEX), target)


def market() -> None:
    deal = load_deal(ROOT / "configs/quotes.yaml")
    assert deal.portfolio.spread_bp is not None and deal.portfolio.tenors is not None
    day, tenors = deal.valuation_date, [f"{years:g}Y" for years in deal.portfolio.tenors]
    assert day
    request = {
        "task": "bootstrap",
        "day": [day.day, day.month, day.year],
        "rate": 0.035,
        "tenors": tenors,
        "spread_bp": deal.portfolio.spread_bp.tolist(),
    }
    flat = replace(deal, rate=0.035)
    quotes = load_deal(ROOT / "configs/itraxx-2007.yaml")
    with one_core(), peer(request) as theirs:
        ours = timer(resolve_deal, flat)
        versus("FinancePy / our bootstrap, 125 curves", theirs, ours, ">= 10", 5)
        for label, quoted in (("iTraxx", quotes), ("dated", deal)):
            fit = timer(cdoprice.calibrate, quoted)
            versus(f"base bootstrap / price, {label}", fit, timer(price, quoted), "<= 50")


def start() -> None:
    imports = timer(run, sys.executable, "-c", "import numpy, click, yaml, rich.table")
    versus(
        "cold price / its libraries' imports",
        timer(run, CDOPRICE, "price", INDEX_FILE),
        imports,
        "<= 1.4",
    )


def _write_deals(folder: Path, count: int) -> str:
    rng = np.random.default_rng(count)
    folder.mkdir()
    for number in range(count):
        intensities = rng.uniform(0.002, 0.03, 125).round(6).tolist()
        (folder / f"{number:05}.yaml").write_text(
            f"portfolio:\n  intensity: {intensities}\n"
            f"copula: {{correlation: {rng.uniform(0.1, 0.6):.4f}}}\n"
            "tranches: [0, 3%, 6%, 9%, 12%, 22%, 100%]\n"
        )
    return str(folder)


def batch() -> None:
    with TemporaryDirectory() as scratch:
        few, many = (_write_deals(Path(scratch, str(count)), count) for count in (1000, 10_000))

        def command(folder: str, jobs: int) -> list[str]:
            return [CDOPRICE, "batch", folder, "--format", "json", "--jobs", str(jobs)]

        single = timer(run, CDOPRICE, "price", INDEX_FILE)
        versus(
            "1,000 deals, one job / cold price", timer(run, *command(few, 1)), single, "<= 15", 5
        )
        one, two = (timer(run, *command(many, jobs)) for jobs in (1, 2))
        versus("10,000 deals, one job / two jobs", one, two, ">= 1.6", 3)
        small, large = (peak_megabytes(command(folder, 2)) for folder in (few, many))
        show(
            "memory, 10,000 / 1,000 deals", large / small, "<= 1.1", f"{large:.0f} / {small:.0f} MB"
        )


def memory() -> None:
    with TemporaryDirectory() as scratch:

        def names(count: int) -> list[str]:
            np.savetxt(file := Path(scratch, f"{count}.dat"), np.linspace(0.002, 0.03, count))
            return ["--set", f"portfolio.companies={count}", "--set", f"portfolio.intensity={file}"]

        for label, target, arguments in (
            ("cold price", "<= 100", ["price"]),
            ("a million paths", "<= 300", ["price", "-m", "mc", "--set", "paths=1000000"]),
            ("12,500 names", "<= 300", ["price", *names(12_500)]),
            ("risk of 1,250 names", "<= 300", ["risk", *names(1250)]),
        ):
            show(f"peak MB, {label}", peak_megabytes([CDOPRICE, *arguments, INDEX_FILE]), target)


SECTIONS: dict[str, Callable[[], None]] = {
    section.__name__: section
    for section in (
        peers,
        desk,
        methods,
        books,
        scenarios,
        history,
        evening,
        loans,
        cliffs,
        threads,
        copulas,
        market,
        start,
        tables,
        batch,
        memory,
    )
}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(SECTIONS):
        sys.exit(f"no section {unknown.pop()}; the sections are {', '.join(SECTIONS)}")
    print(f"cdoprice {cdoprice.__version__}, {kernels.BACKEND} back end {kernels.INSTRUCTIONS}")
    print(processor())
    print(f"{'':38}{'Figure':>8} {'Target':>7}")
    for name in sys.argv[1:] or SECTIONS:
        SECTIONS[name]()

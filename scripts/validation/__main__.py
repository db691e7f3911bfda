"""Fills scripts/validation/page.md with fresh results, and writes it to docs/ with its figures."""

import platform
import sys
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from string import Template
from typing import Any

import numpy as np

from cdoprice import Copula, Deal, Tranche, calibrate, kernels, load_deal, price
from cdoprice.engines import method_class
from cdoprice.kernels.arrays import LANES, Floats
from cdoprice.market.exposures import Exposures
from cdoprice.resolve.deal import resolve_deal
from scripts.speed.timing import ROOT, one_core, processor, ratio, timer
from scripts.validation import experiments, figures, published

REFERENCE = ROOT / "tests/reference"
DEFAULTS = [1, 5, 10, 15, 20, 30]
SPANS = ["0-3%", "3-6%", "6-9%", "9-12%", "12-22%"]


def table(header: Sequence[object], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] + ["--:"] * (len(header) - 1), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def spreads(deal: Deal, method: str | None = None) -> Floats:
    return np.array([contract.break_even_bp for contract in price(deal, method).contracts])


def beside(ours: Iterable[float], theirs: Iterable[float], digits: int) -> list[str]:
    return [f"{a:.{digits}f} / {b:g}" for a, b in zip(ours, theirs, strict=True)]


def hurlimann() -> dict[str, str]:
    rows = []
    for number, orders in published.HURLIMANN.items():
        deal = load_deal(REFERENCE / f"hurlimann-{number}.yaml")
        printed = {f"hipp{order}": row for order, row in enumerate(orders, start=1)}
        if number == 1:
            printed |= {"exact": orders[-1], "lhp": published.HURLIMANN_VASICEK}
        for method, his in printed.items():
            pairs = zip(spreads(deal, method) / 100, his, strict=True)
            cells = [f"{a:.3f} / {b:.3f}" + " \\*" * bool(abs(a - b) > 0.001) for a, b in pairs]
            rows.append([f"4.{number}, `{method}`", *cells])
    return {"hurlimann": table(["Table", "Equity", "Mezzanine", "Senior"], rows)}


def conditional_calls(folder: Path) -> dict[str, str]:
    def largest(method: str, volatility: float = 0, recovery: Any = 0.0) -> list[float]:
        samples = (experiments.lognormal_chances(count, volatility) for count in DEFAULTS)
        return [float(np.abs(experiments.call_errors(p, method, recovery)).max()) for p in samples]

    def by_defaults(corner: str, rows: dict[str, list[float]]) -> str:
        cells = [[label, *(f"{error:.3f}" for error in row)] for label, row in rows.items()]
        return table([corner, *(f"np = {count}" for count in DEFAULTS)], cells)

    figures.call_errors(folder / "gauss-poisson.png", ["gauss", "poisson"], DEFAULTS, 0.3)
    saddles = ["gauss", "saddlepoint1", "saddlepoint2"]
    figures.call_errors(folder / "saddlepoint.png", saddles, [5, 15, 30], 0)
    figures.random_recovery(folder / "random-recovery.png", [1, 5, 20])
    mixed = {f"{volatility:.0%}": largest("stein", volatility) for volatility in (0, 0.3, 0.6, 1)}
    failing = [label for label, row in mixed.items() if max(row) >= 1]
    verdict = "Their finding holds at every volatility."
    if failing:
        verdict = (
            f"**We differ at a volatility of {' and '.join(failing)}**, where some default "
            "probabilities are\ntoo large for the Poisson law. Elsewhere their finding holds."
        )
    return {
        "mixed": by_defaults("Volatility", mixed),
        "mixed_verdict": verdict,
        "saddle": by_defaults("Method", {f"`{method}`": largest(method) for method in saddles}),
        "recovery": by_defaults("Method", {"`gauss`": largest("gauss", 0, figures.MOODYS)}),
    }


def engine_speed() -> dict[str, str]:
    pool = Exposures(np.full(100, 0.01), np.ones(100))
    settings = resolve_deal(load_deal(REFERENCE / "index.yaml")).model.settings
    p = np.tile(experiments.lognormal_chances(10, 0.3)[:, None], (100, 1, LANES))
    rows = []
    for label, strikes, theirs in (
        ("One strike, 12%", [0.12], 200),
        ("Six strikes, 3% to 22%", [0.03, 0.06, 0.09, 0.12, 0.15, 0.22], 30),
    ):
        kinds: list[Any] = [method_class("exact"), method_class("stein")]
        exact, stein = (timer(kind(pool, np.array(strikes), settings), p) for kind in kinds)
        rows.append([label, f"{ratio(exact, stein)[0]:.1f}", theirs])
    return {"speed": table(["", "Ours", "Theirs"], rows)}


def fitted_skew(folder: Path) -> dict[str, str]:
    fits = []
    errors: dict[int, dict[str, Floats]] = {}
    for year in published.ITRAXX:
        quotes = published.itraxx_deal(year)
        implied, gaussian = calibrate(quotes, "implied"), calibrate(quotes, "gaussian")
        misses = np.array([[t.residual_bp for t in fit.tranches] for fit in (implied, gaussian)])
        sizes = np.sqrt((misses**2).mean(axis=1))
        fits.append([year, *(f"{value:z.2f}" for value in (*misses[0], *sizes))])
        assert implied.copula
        equity = [Tranche(0, tranche.detach) for tranche in quotes.tranches]
        errors[year] = {}
        for label, tranches in (("quoted tranche", quotes.tranches), ("equity tranche", equity)):
            deal = replace(quotes, copula=implied.copula, tranches=tranches)
            errors[year][label] = spreads(deal, "stein") - spreads(deal)
    points = [span.partition("-")[2] for span in SPANS]
    groups = {str(year): series for year, series in errors.items()}
    figures.bars(
        folder / "break-evens.png", groups, points, "Detachment point", "stein less exact, bp"
    )
    rows = [
        [
            year,
            *(f"{e:z.3f}" for e in series["quoted tranche"]),
            f"{np.abs(series['quoted tranche']).max():.3f}",
            1.15,
        ]
        for year, series in errors.items()
    ]
    return {
        "fits": table(["Quotes", *SPANS, "RMS", "Gaussian RMS"], fits),
        "skew": table(["Quotes", *SPANS, "Largest", "Theirs"], rows),
    }


def sensitivities(folder: Path) -> dict[str, str]:
    strikes = np.array(experiments.SENSITIVITY_STRIKES)
    found = {
        c: [experiments.sensitivities(m, c) for m in ("stein", "exact")] for c in (0.2, 0.3, 0.5)
    }
    errors = {c: np.abs(ours / exact - 1).max(axis=1) for c, (ours, exact) in found.items()}
    series = {"stein": found[0.3][0][0], "exact": found[0.3][1][0]}
    fifths = [f"{1e4 * chance:.0f}" for chance in experiments.SENSITIVITY_CHANCES[::20]]
    figures.bars(
        folder / "sensitivities.png",
        {"Strike 3%": series},
        fifths,
        "Default probability, bp",
        "Derivative of the call",
    )
    holds = all((row < np.where(strikes > 0.15, 0.02, 0.01)).all() for row in errors.values())
    rows = [[c, *(f"{error:.2%}" for error in row)] for c, row in errors.items()]
    return {
        "sensitivities": table(["Correlation", *(f"K = {strike:.0%}" for strike in strikes)], rows),
        "sensitivity_verdict": "Their finding holds."
        if holds
        else "**We differ where these are larger.**",
    }


def slides() -> dict[str, str]:
    index = load_deal(REFERENCE / "index.yaml")
    copulas = {
        "Gaussian": index.copula,
        "Clayton": Copula("clayton", theta=0.2),
        "Student": Copula("student", correlation=0.3, dof=12),
        "Double-t": Copula("double-t", correlation=0.3, factor_dof=12, name_dof=12),
    }
    theirs: dict[str, list[float | None]] = {
        "pgf": [30.67, 30.05, None, None],
        "hull-white": [3.41, 2.93, 183.43, 335],
        "exact": [None] * 4,
        "stein": [0.68, 0.57, 119.18, 332],
    }
    deals = [replace(index, copula=copula) for copula in copulas.values()]
    ours = {m: [min(price(d, m).seconds for _ in range(20)) for d in deals] for m in theirs}
    rows = [
        [
            f"`{m}`",
            *(
                f"{1e3 * a:.3g} ms" + (f" / {b:g} s" if b else "")
                for a, b in zip(ours[m], row, strict=True)
            ),
        ]
        for m, row in theirs.items()
    ]
    by = {m: " and ".join(f"{ours[m][at] / ours['stein'][at]:.1f}" for at in (0, 1)) for m in ours}
    return {
        "timings": table(["Method", *copulas], rows),
        "timing_ratios": f"Our two ratios are {by['hull-white']}. Against `exact` they are "
        f"{by['exact']}.",
    }


def other_tables() -> dict[str, str]:
    def hull_white(rows: list[Any], baskets: bool) -> list[list[str]]:
        return [
            [
                f"{correlation}" + (f", {dofs[0]:g}/{dofs[1]:g}" if dofs else ""),
                *beside(spreads(published.hull_white_deal(correlation, dofs, baskets)), theirs, 1),
            ]
            for correlation, dofs, theirs in rows
        ]

    spans = ["0-3%", "3-6%", "6-10%", "10-100%"]
    premia = [
        [
            f"{copula} {parameter}",
            *beside(spreads(published.premia_deal(copula, parameter)), theirs, 3),
        ]
        for copula, parameter, theirs, _ in published.PREMIA
    ]
    base, compound = (
        calibrate(published.itraxx_deal(2007), m).tranches for m in ("base", "compound")
    )
    roots = [100 * min(t.compound_correlations or [np.nan]) for t in compound]
    correlations = [
        [
            "Base",
            *beside([100 * (t.base_correlation or 0) for t in base], published.ITRAXX_BASE, 2),
        ],
        ["Compound, lowest root", *beside(roots, published.ITRAXX_COMPOUND, 2)],
    ]
    ranks = [f"Rank {rank}" for rank in range(1, 11)]
    return {
        "premia": table(["Copula", *spans], premia),
        "hull_white_tranches": table(
            ["Correlation", *spans], hull_white(published.HULL_WHITE_TRANCHES, False)
        ),
        "hull_white_baskets": table(
            ["Correlation", *ranks], hull_white(published.HULL_WHITE_BASKETS, True)
        ),
        "correlations": table(["", *SPANS], correlations),
    }


def write(docs: Path) -> None:
    (folder := docs / "figures").mkdir(parents=True, exist_ok=True)
    with one_core():
        parts = hurlimann() | conditional_calls(folder) | engine_speed() | fitted_skew(folder)
        parts |= sensitivities(folder) | slides() | other_tables()
    back_end = f"{kernels.BACKEND} back end {kernels.INSTRUCTIONS}".strip()
    machine = f"{processor()} ({back_end}, Python {platform.python_version()})"
    page = Template((ROOT / "scripts/validation/page.md").read_text()).substitute(
        parts, machine=machine
    )
    (docs / "validation.md").write_text(page)
    print(f"Wrote {docs / 'validation.md'}")


if __name__ == "__main__":
    write(Path(sys.argv[1]) if sys.argv[1:] else ROOT / "docs")

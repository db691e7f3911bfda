"""A desk's deals, in the unit K: the time of FinancePy's kernel on the reference index."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import date
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from cdoprice import Copula, Deal, Portfolio, calibrate, load_deal, price, risk
from cdoprice.report.prices import duration
from scripts.speed.draws import redraw
from scripts.speed.timing import (
    CDOPRICE,
    ROOT,
    Timer,
    one_core,
    peak_megabytes,
    peer,
    ratio,
    show,
    timer,
    versus,
)

DESK = ROOT / "tests/desk"
INDEX_FILE = str(ROOT / "tests/reference/index.yaml")
INDEX = load_deal(INDEX_FILE)
SEEDS = 5
TARGETS = {
    "index": (0.25, 2),
    "recoveries": (1.5, 12),
    "bespoke": (1, 7),
    "beta": (4, 30),
    "high-yield-student": (8, 60),
    "small-student": (6, 45),
    "baskets": (0.4, 4),
    "large": (12, 100),
}


@contextmanager
def unit() -> Iterator[Timer]:
    assert INDEX.portfolio.intensity is not None
    request = {"task": "recursion", "intensity": INDEX.portfolio.intensity.tolist()}
    with one_core(), peer(request | {"loading": 0.3**0.5}) as seconds:
        yield seconds


def peers() -> None:
    with unit() as k:
        target = ">= 15"
        versus("K / exact, reference index", k, timer(price, INDEX), target, 40)
    assert INDEX.portfolio.intensity is not None
    tranches = [replace(tranche, running_bp=100) for tranche in INDEX.tranches]
    dated = replace(INDEX, valuation_date=date(2026, 11, 17), rate=0.04, tranches=tranches)
    request = {
        "intensity": INDEX.portfolio.intensity.tolist(),
        "correlation": 0.3,
        "points": [0.0, *(tranche.detach for tranche in tranches)],
    }
    with one_core(), peer(request, "ore") as theirs:
        versus("ORE / exact, the same, dated", theirs, timer(price, dated), ">= 1", 3)
    gaps = np.subtract([t.value or 0.0 for t in price(dated).tranches], np.array(request["values"]))
    show("its largest gap from us, % of notional", 100 * np.abs(gaps).max(), "<= 0.1")


def desk_deals(name: str, overrides: dict[str, object] | None = None) -> dict[str, Deal]:
    """Return the deal in ``tests/desk``, and the same deal on a pool drawn from each seed."""
    deal = load_deal(DESK / f"{name}.yaml", overrides or {})
    return {"shipped": deal} | {f"seed {seed}": redraw(deal, name, seed) for seed in range(SEEDS)}


def show_slowest(
    label: str, job: Callable[[Deal], object], deals: dict[str, Deal], k: Timer, target: float
) -> None:
    """Print the job's time on its slowest deal, in K and in seconds, and the quickest's time."""
    rounds = 5 if job is price else 3
    figures = {draw: ratio(timer(job, deal), k, rounds) for draw, deal in deals.items()}
    slowest = max(figures, key=figures.__getitem__)
    in_k, seconds, _ = figures[slowest]
    detail = f"{duration(seconds)} ({slowest}); quickest {min(figures.values())[0]:.2f} K"
    show(f"{label}: {job.__name__} / K", in_k, f"<= {target}", detail)


def desk() -> None:
    with unit() as k:
        for name, (price_target, risk_target) in TARGETS.items():
            deals = desk_deals(name)
            show_slowest(name, price, deals, k, price_target)
            show_slowest(name, risk, deals, k, risk_target)
        for model in ("krekel", "markdown"):
            deals = desk_deals("recoveries", {"portfolio.recovery_model": model})
            show_slowest(f"recoveries, {model}", price, deals, k, 8)
            show_slowest(f"recoveries, {model}", risk, deals, k, 60)
        deals = desk_deals("index", {"portfolio.recovery_model": "markdown"})
        flat = drawn(125, 1)
        marked_down = replace(
            flat.portfolio, recovery_model=deals["shipped"].portfolio.recovery_model
        )
        deals["one correlation"] = replace(flat, portfolio=marked_down)
        show_slowest("index, markdown", price, deals, k, 8)
        quotes = load_deal(DESK / "quotes.yaml")
        for model, target in {"base": 20, "implied": 20, "student": 250, "double-t": 250}.items():
            versus(f"calibrate {model} / K", timer(calibrate, quotes, model), k, f"<= {target}", 3)
    peak = max(peak_megabytes([CDOPRICE, "risk", str(DESK / f"{name}.yaml")]) for name in TARGETS)
    show("peak MB, risk of any of them", peak, "<= 300")


def drawn(names: int, recoveries: int, correlation: float = 0.4) -> Deal:
    """A seeded pool of the desk's shape, with so many distinct recoveries."""
    rng = np.random.default_rng(names)
    spreads = rng.lognormal(4, 0.55, (names, 1)) * [0.3, 0.62, 1, 1.3]
    recovery = np.append(0.4, rng.uniform(0.25, 0.45, recoveries - 1).round(4))[
        np.arange(names) % recoveries
    ]
    pool = Portfolio(spread_bp=spreads, tenors=[1, 3, 5, 7], recovery=recovery)
    return replace(
        load_deal(DESK / "large.yaml"), portfolio=pool, copula=Copula(correlation=correlation)
    )


def cliffs() -> None:
    sweeps: dict[str, tuple[dict[Any, Deal], int]] = {
        "recoveries": ({count: drawn(125, count) for count in (1, 2, 3, 10, 125)}, 3),
        "correlation": ({c: drawn(125, 10, c) for c in (0.01, 0.1, 0.3, 0.6, 0.9, 0.99)}, 3),
        "names, 1 recovery": ({names: drawn(names, 1) for names in (12, 125, 1250, 12_500)}, 25),
        "names, 10 recoveries": (
            {names: drawn(names, 10) for names in (12, 125, 1250, 12_500)},
            25,
        ),
    }
    with one_core():
        for label, (deals, most) in sweeps.items():
            for (before, first), (after, second) in pairwise(deals.items()):
                figure, later, earlier = ratio(timer(price, second), timer(price, first), 3)
                times = f"{1e3 * later:.3g} / {1e3 * earlier:.3g} ms"
                show(f"{label}: {after} / {before}", max(figure, 1 / figure), f"<= {most}", times)


def threads() -> None:
    student = Copula("student", correlation=0.3, dof=5)
    deals = {
        "12,500 names": drawn(12_500, 10),
        "large, Student": replace(load_deal(DESK / "large.yaml"), copula=student),
        "beta, Student": replace(load_deal(DESK / "beta.yaml"), copula=student),
        "bespoke, Student": replace(load_deal(DESK / "bespoke.yaml"), copula=student),
        "Monte Carlo": replace(INDEX, method="monte-carlo"),
    }
    for label, deal in deals.items():
        one, two = (timer(partial(price, deal, threads=count)) for count in (1, 2))
        versus(f"one thread / two, {label}", one, two, ">= 1.6", 3)

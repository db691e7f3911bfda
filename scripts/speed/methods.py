"""Each approximation's whole price, warnings included, as a share of the time of ``exact``."""

from dataclasses import replace

from cdoprice import load_deal, price
from scripts.speed.timing import ROOT, one_core, timer, versus

TARGETS: dict[str, dict[str, float]] = {
    "reference/index": {
        **dict.fromkeys(("stein", "gauss", "poisson", "normal", "lhp"), 0.8),
        "hipp3": 1,
        **dict.fromkeys(("saddlepoint1", "saddlepoint2", "fft", "hull-white"), 10),
    },
    "desk/bespoke": {"stein": 0.4, "hipp3": 2},
    "desk/beta": {"stein": 0.25},
    "desk/high-yield-student": {"stein": 0.25},
    "desk/large": {"hipp3": 5},
    "desk/small-student": {"hipp3": 5},
}


def methods() -> None:
    with one_core():
        for file, targets in TARGETS.items():
            deal = load_deal(ROOT / f"tests/{file}.yaml")
            exact = timer(price, replace(deal, method="exact"))
            for method, target in targets.items():
                approximate = timer(price, replace(deal, method=method))
                label = f"{file.removeprefix('desk/')}: {method} / exact"
                versus(label, approximate, exact, f"<= {target}", 5)

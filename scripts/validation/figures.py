"""The figures of El Karoui, Jiao and Kurtz (2008), redrawn from our own engines."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from cdoprice import Recovery
from scripts.validation import experiments

RATIOS = experiments.strikes_around(1.0)
MOODYS = Recovery.beta(0.5, 0.26)


@contextmanager
def _panels(path: Path, titles: list[str], x: str, y: str) -> Iterator[list[Any]]:
    rows = -(-len(titles) // 3)
    figure = Figure(figsize=(10, 0.8 + 2.6 * rows), dpi=90, layout="constrained")
    panels = list(figure.subplots(rows, min(len(titles), 3), squeeze=False).flat)
    for axes, title in zip(panels, titles, strict=True):
        axes.set_title(title, fontsize=10)
        axes.grid(alpha=0.3)
    yield panels
    figure.supxlabel(x, fontsize=10)
    figure.supylabel(y, fontsize=10)
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=4)
    figure.savefig(path)


def call_errors(path: Path, methods: list[str], defaults: list[int], volatility: float) -> None:
    """Figures 1 and 2."""
    titles = [f"np = {count}" for count in defaults]
    with _panels(path, titles, "Strike over expected loss", "Error in the call, bp") as panels:
        for axes, count in zip(panels, defaults, strict=True):
            chances = experiments.lognormal_chances(count, volatility)
            for method in methods:
                axes.plot(RATIOS, experiments.call_errors(chances, method), label=method)


def random_recovery(path: Path, defaults: list[int]) -> None:
    """Figure 3, with the exact recursion as a second benchmark."""
    titles = [f"np = {count}" for count in defaults]
    with _panels(path, titles, "Strike over expected loss", "Error in the call, bp") as panels:
        for axes, count in zip(panels, defaults, strict=True):
            chances = np.full(experiments.NAMES, count / experiments.NAMES)
            strikes = RATIOS * chances[0] * (1 - MOODYS.mean)
            gauss, _ = experiments.calls(chances, strikes, "gauss", recovery=MOODYS)
            sampled, error = experiments.calls(chances, strikes, "mc", recovery=MOODYS, paths=10**6)
            axes.plot(RATIOS, gauss - sampled, label="gauss less monte-carlo")
            axes.plot(
                RATIOS,
                experiments.call_errors(chances, "gauss", MOODYS),
                "--",
                label="gauss less exact",
            )
            axes.fill_between(
                RATIOS, -1.96 * error, 1.96 * error, color="0.85", label="95% interval"
            )


def bars(path: Path, groups: dict[str, dict[str, Any]], labels: list[str], x: str, y: str) -> None:
    """Figures 4 to 6: a panel for each group, and a series of bars for each of its entries."""
    with _panels(path, list(groups), x, y) as panels:
        for axes, series in zip(panels, groups.values(), strict=True):
            width = 0.8 / len(series)
            for at, (label, heights) in enumerate(series.items()):
                axes.bar(
                    np.arange(len(labels)) + (at + 0.5) * width - 0.4, heights, width, label=label
                )
            axes.set_xticks(range(len(labels)), labels)

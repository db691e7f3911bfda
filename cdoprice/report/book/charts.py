"""Lay out the charts of a book's page, in the units of their SVG."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from cdoprice.report.book import tables
from cdoprice.report.book.listing import format_percent
from cdoprice.results.book import BookResult
from cdoprice.results.value_at_risk import ValueAtRisk

_MOST_BARS = 12
_LEFT, _WIDTH, _LONGEST_LABEL = 130, 210, 19
_HISTOGRAM_WIDTH, _HISTOGRAM_HEIGHT, _BINS = 425, 150, 30


class Bar(NamedTuple):
    """One bar of a chart. ``label`` may be shortened, and ``title`` is its full text."""

    label: str
    title: str
    amount: float
    left: float
    width: float


class Chart(NamedTuple):
    """A horizontal bar chart. ``zero`` is the position of its axis, in the units of the SVG."""

    title: str
    zero: float
    bars: list[Bar]


class Bin(NamedTuple):
    """One column of a histogram: the ``days`` whose profit is from ``low`` to ``high``."""

    low: float
    high: float
    days: int
    left: float
    width: float
    height: float


class Mark(NamedTuple):
    """A labelled vertical line on a histogram."""

    label: str
    position: float


class Histogram(NamedTuple):
    """The distribution of the days' profit and loss, with a mark for each value at risk."""

    bins: list[Bin]
    marks: list[Mark]
    zero: float


def build_histogram(var: ValueAtRisk) -> Histogram:
    """Count the days in equal bins. Zero is an edge, so no bin mixes gains with losses."""
    pnls = np.array([day.pnl for day in var.days])
    low, high = min(pnls.min(), 0.0), max(pnls.max(), 0.0)
    step = max(high - low, 0.01) / _BINS
    first_bin = np.floor(low / step)
    counts = np.bincount((np.floor(pnls / step) - first_bin).astype(int), minlength=_BINS + 1)
    width = _HISTOGRAM_WIDTH / len(counts)

    def locate(pnl: float) -> float:
        return round(float(pnl / step - first_bin) * width, 1)

    bins = []
    for number, days in enumerate(counts.tolist()):
        edge = float((first_bin + number) * step)
        height = round(_HISTOGRAM_HEIGHT * days / int(counts.max()), 1)
        bins.append(Bin(edge, edge + step, days, locate(edge), round(width - 1, 1), height))
    marks = [
        Mark(f"VaR {format_percent(level)}", locate(-loss))
        for level, loss in sorted(var.var.items(), reverse=True)
    ]
    return Histogram(bins, marks, locate(0.0))


def build_bar_charts(result: BookResult) -> list[Chart]:
    """Return a bar chart for each series that the result has."""
    series: dict[str, Sequence[Any]] = {
        f"Explain since {result.since}": tables.list_explain(result).rows,
        "CS01 by name": [(name.name, name.cs01) for name in result.names],
        "Jump to default by name": [(name.name, name.jump_to_default) for name in result.names],
        "Scenarios": [(s.name, s.pnl) for s in result.scenarios or () if not s.error],
        "CS01 by tenor": tables.list_tenors(result).rows,
        "Correlation01 by strike": tables.list_strikes(result).rows,
    }
    return [_build_chart(title, pairs) for title, pairs in series.items() if pairs]


def _build_chart(title: str, pairs: Sequence[Any]) -> Chart:
    """Lay out a bar for each label and amount, keeping only the largest if there are many."""
    if len(pairs) > _MOST_BARS:
        title += f": the {_MOST_BARS} largest of {len(pairs):,}"
        pairs = sorted(pairs, key=lambda pair: -abs(pair[1]))[:_MOST_BARS]
    amounts = [amount for _, amount in pairs]
    low, high = min(0, *amounts), max(0, *amounts)
    scale = _WIDTH / max(high - low, 0.01)
    zero = _LEFT - low * scale
    bars = [
        Bar(
            label if len(label) <= _LONGEST_LABEL else label[: _LONGEST_LABEL - 1] + "\u2026",
            label,
            amount,
            round(zero + min(amount, 0) * scale, 1),
            round(abs(amount) * scale, 1),
        )
        for label, amount in pairs
    ]
    return Chart(title, round(zero, 1), bars)

"""Render a book as one HTML page that needs no other file."""

from collections.abc import Sequence
from importlib.resources import files
from typing import Any, NamedTuple

import jinja2

from cdoprice import __version__
from cdoprice.report.book import tables
from cdoprice.report.text import escape_controls
from cdoprice.results.book import BookResult

_MOST_BARS = 12
_LEFT, _WIDTH, _LONGEST_LABEL = 130, 210, 19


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


def render_page(result: BookResult, name: str) -> str:
    """Return the book's report as an HTML page."""
    environment = jinja2.Environment(
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=jinja2.StrictUndefined,
        finalize=lambda value: escape_controls(value) if isinstance(value, str) else value,
    )
    environment.filters["format_cell"] = tables.format_cell
    template = environment.from_string((files(__package__) / "page.html").read_text("utf-8"))
    totals, *listings = tables.build_listings(result)
    return template.render(
        name=name,
        result=result,
        version=__version__,
        incomplete=tables.incomplete_note(result),
        totals=totals,
        listings=listings,
        charts=_build_charts(result),
    )


def _build_charts(result: BookResult) -> list[Chart]:
    series: dict[str, Sequence[Any]] = {
        "CS01 by name": [(name.name, name.cs01) for name in result.names],
        "Jump to default by name": [(name.name, name.jump_to_default) for name in result.names],
        "Scenarios": [(s.name, s.pnl) for s in result.scenarios or () if not s.error],
        "CS01 by tenor": tables.list_tenors(result).rows,
        "Correlation01 by strike": tables.list_strikes(result).rows,
        f"Explain since {result.since}": tables.list_explain(result).rows,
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

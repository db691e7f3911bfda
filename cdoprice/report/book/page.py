"""Render a book as one HTML page that needs no other file."""

from importlib.resources import files
from typing import NamedTuple

import jinja2

from cdoprice import __version__
from cdoprice.report.book import charts, tables
from cdoprice.report.book.listing import format_cell
from cdoprice.report.text import escape_controls
from cdoprice.results.book import BookResult


class Headline(NamedTuple):
    """A figure at the top of the page."""

    title: str
    amount: float | None
    meaning: str
    is_complete: bool


def render_page(result: BookResult, name: str) -> str:
    """Return the book's report as an HTML page."""
    environment = jinja2.Environment(
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=jinja2.StrictUndefined,
        finalize=lambda value: escape_controls(value) if isinstance(value, str) else value,
    )
    environment.filters["format_cell"] = format_cell
    template = environment.from_string((files(__package__) / "page.html").read_text("utf-8"))
    totals, *listings = tables.build_listings(result)
    return template.render(
        name=name,
        result=result,
        version=__version__,
        units=tables.describe_units(result),
        alerts=tables.collect_incomplete_notes(result),
        messages=tables.list_messages(result).rows,
        headlines=_build_headlines(result),
        totals=totals,
        listings=listings,
        histogram=charts.build_histogram(result.var) if result.var and result.var.days else None,
        charts=charts.build_bar_charts(result),
    )


def _build_headlines(result: BookResult) -> list[Headline]:
    """Return the profit and loss and the value at risk, as far as they were asked for."""
    headlines = []
    if result.explain:
        since = f"since {result.since}"
        headlines.append(
            Headline("Profit and loss", result.explain.total, since, result.total.complete)
        )
    if (var := result.var) and var.days:
        basis = f"one day's loss; daily moves: {len(var.days):,}"
        headlines += [
            Headline("Value at risk, 99%", var.var[0.99], basis, var.complete),
            Headline("Expected shortfall, 97.5%", var.es[0.975], basis, var.complete),
        ]
    return headlines

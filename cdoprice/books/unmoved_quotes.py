"""Warn when ``--since DATE`` finds the same quotes on that date as today.

A date changes only what the market's files stack by date. Whatever is typed into the deal holds on
every day, so the profit and loss would leave out its move with no sign of that.
"""

from collections.abc import Iterator, Mapping
from datetime import date

from cdoprice.books.daily_moves import QuoteMatcher
from cdoprice.books.plan import Plan
from cdoprice.books.quote_grid import QuoteGrid
from cdoprice.errors import CdoPriceError
from cdoprice.results.book import BookResult
from cdoprice.terms.deal import Deal


def unmoved_quote_warnings(
    result: BookResult, plan: Plan, earlier: Mapping[str, Deal], since: date
) -> Iterator[str]:
    """Yield a warning for each market whose spreads or correlations have not moved since then."""
    for market in plan.markets:
        if market.label not in earlier:
            continue
        has_correlation_risk = any(result.trades[at].correlation01 for at in market.places)
        try:
            unmoved = _unmoved(market.deal, earlier[market.label], has_correlation_risk)
        except CdoPriceError:
            continue  # The explain reports an earlier market that cannot be used.
        if not unmoved:
            continue
        advice = "stack the quotes by date in tables"
        if "correlations" in unmoved:
            advice += " and give --calibrate"
        yield (
            f"{market.label}: these are the same on {since} as today, so the explain has no move "
            f"in them: {', '.join(unmoved)}; {advice}, or give --since that day's own market file"
        )


def _unmoved(today: Deal, earlier: Deal, has_correlation_risk: bool) -> list[str]:
    """Return the kinds of quote that the market has, and that are the same on both days."""
    grids = zip(QuoteGrid(today).with_index(), QuoteGrid(earlier).with_index(), strict=False)
    matchers, moving = [], []
    for grid, past in grids:
        matchers.append(matcher := QuoteMatcher(grid))
        moving.append(matcher.changes(matcher.match(past), matcher.today).moving())
    unmoved = matchers[0].unmoved_spreads(moving[0])
    # A bespoke pool's correlations are those of its index, which comes last.
    if has_correlation_risk and "correlations" not in moving[-1]:
        unmoved.append("correlations")
    return unmoved

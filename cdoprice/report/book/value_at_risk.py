"""Build the tables of a book's value at risk."""

from cdoprice.report.book.listing import Listing, format_percent
from cdoprice.results.book import BookResult

DAYS_TITLE = "Daily moves"
SHARE_NOTE = "The shares of ES sum to the expected shortfall at 97.5%, so a loss is positive."
_WORST_DAYS = 5


def incomplete_note(result: BookResult) -> str:
    """Return a note on what the value at risk lacks, or an empty string if it lacks nothing."""
    var = result.var
    if var is None or var.complete:
        return ""
    note = f"INCOMPLETE: the value at risk has {len(var.days):,} of {var.days_asked:,} daily moves."
    if var.skipped:
        note += f" Dates skipped: {len(var.skipped):,}."
    if not result.total.complete:
        note += " It leaves out the trades that failed."
    return note


def list_levels(result: BookResult) -> Listing:
    """Return the value at risk and the expected shortfall at each level of confidence."""
    header = ["Confidence", "Value at risk", "Expected shortfall"]
    var = result.var
    if var is None or not var.days:
        return Listing("Value at risk", header, [])
    rows = [(format_percent(level), loss, var.es[level]) for level, loss in var.var.items()]
    notes = [
        f"One day's loss, from the moves of {var.days[0].date} to {var.days[-1].date} "
        f"({len(var.days):,} in all)."
    ]
    if var.unquoted_moves:
        notes.append(
            f"Moves of unquoted names, taken as the pool's average: {var.unquoted_moves:,}."
        )
    return Listing("Value at risk", header, rows, " ".join([*notes, incomplete_note(result)]))


def list_days(result: BookResult) -> Listing:
    rows = [(day.date, day.pnl) for day in result.var.days] if result.var else []
    note = "Today's book under the move that ended on each date. " + incomplete_note(result)
    return Listing(DAYS_TITLE, ["Date", "P&L"], rows, note, has_own_sheet=True)


def list_worst_days(result: BookResult) -> Listing:
    days = sorted(result.var.days if result.var else (), key=lambda day: day.pnl)
    rows = [(day.date, day.pnl) for day in days[:_WORST_DAYS]]
    return Listing("Worst days", ["Date", "P&L"], rows)


def list_skipped_dates(result: BookResult) -> Listing:
    rows = [(skipped.date, skipped.cause) for skipped in result.var.skipped] if result.var else []
    return Listing("Skipped dates", ["Date", "Cause"], rows, has_own_sheet=True)

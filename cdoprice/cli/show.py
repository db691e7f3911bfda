"""``cdoprice show`` prints how a deal, a loan tape or a table of trades was read."""

import sys
from pathlib import Path

import click

from cdoprice.cli import options
from cdoprice.errors import DealError
from cdoprice.inputs.bare_tape import is_tape, tape_tree
from cdoprice.inputs.deal import deal_from_tree
from cdoprice.inputs.tables.reader import NoHeaderError
from cdoprice.inputs.trade_file import holds_trades, is_table_file, read_trades
from cdoprice.report.show import print_tables, print_understood
from cdoprice.report.show_tape import LARGEST_BORROWERS, print_tape
from cdoprice.report.show_trades import describe_trades, print_trades
from cdoprice.report.text import escape_controls
from cdoprice.report.understood import describe_bare_tape, describe_deal

_EXAMPLES = options.format_examples(
    "show deal.yaml --top 5",
    "show tape.csv",
    "show trades.csv",
)
_FIRST_ROWS = 200


@click.command("show", epilog=_EXAMPLES)
@options.deal_path
@options.overrides
@options.output_format
@click.option(
    "--top",
    type=click.IntRange(0),
    metavar="N",
    help=f"List the first N names or trades, or all if N is 0. The default is {_FIRST_ROWS}, or a "
    f"tape's {LARGEST_BORROWERS} largest borrowers.",
)
def command(path: str | None, overrides: tuple[str, ...], form: str, top: int | None) -> None:
    """Show how a deal, a loan tape or a table of trades was read.

    It prints what each column was taken for, in which unit, and which rows were skipped.
    Nothing is priced.

    DEAL is a deal file, or - for standard input. Without it, ./deal.yaml is read, or else the
    built-in Nsp default deal. It may also be a table of trades, or a loan tape; if that has
    dates, add --set valuation_date=YYYY-MM-DD.
    """
    options.start_progress("Reading")
    if path is not None and _holds_tape(Path(path), overrides):
        _show_tape(path, overrides, form, LARGEST_BORROWERS if top is None else top)
        return
    if path is not None and holds_trades(Path(path)):
        _show_trades(path, overrides, form, _FIRST_ROWS if top is None else top)
        return
    tree, source = options.find_deal(path, form)
    data = describe_deal(deal_from_tree(tree, overrides), tree.source.tables)
    usual_top = LARGEST_BORROWERS if "tape" in data else _FIRST_ROWS
    options.print_result(
        form,
        data["warnings"],
        lambda: data,
        lambda: data["names"],
        lambda: print_understood(data, source, usual_top if top is None else top),
    )


def _holds_tape(path: Path, overrides: tuple[str, ...]) -> bool:
    """Return whether the file is a tape, by its header or because --set describes it as one."""
    is_described = any(override.startswith("portfolio.") for override in overrides)
    return is_table_file(path) and (is_described or is_tape(path))


def _show_tape(path: str, overrides: tuple[str, ...], form: str, top: int) -> None:
    """Print a tape that has no deal. ``overrides`` may give it a date, ratings or units."""
    data = describe_bare_tape(tape_tree(path, overrides))

    def print_all() -> None:
        print_tables(data["tables"])
        print_tape(data, top)

    options.print_result(form, data["warnings"], lambda: data, lambda: data["names"], print_all)


def _show_trades(path: str, overrides: tuple[str, ...], form: str, top: int) -> None:
    """Print how a table of trades was read, and exit with status 1 if any trade is faulty."""
    warnings: list[str] = []
    try:
        data = describe_trades(read_trades(path, warnings), warnings)
    except NoHeaderError as error:
        cause = "not a table of trades, nor a loan tape with a PD or Rating column (any other "
        cause += f"table is shown through its deal): {error.cause}"
        raise DealError(cause, where=error.where) from None
    if overrides:
        raise DealError("changes a deal, and this is a table of trades", "--set")
    options.print_result(
        form, warnings, lambda: data, lambda: data["trades"], lambda: print_trades(data, top)
    )
    errors = [
        f"{trade['error']} (trade {trade['id']})" for trade in data["trades"] if "error" in trade
    ]
    for error_text in errors:
        print(f"error: {escape_controls(error_text)}", file=sys.stderr)
    if errors:
        sys.exit(1)

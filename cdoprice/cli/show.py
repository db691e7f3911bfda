"""``cdoprice show`` prints how a deal or a table of trades was read."""

import sys
from pathlib import Path

import click

from cdoprice.cli import options
from cdoprice.errors import DealError
from cdoprice.inputs.deal import deal_from_tree
from cdoprice.inputs.tables.reader import NoHeaderError
from cdoprice.inputs.trade_file import holds_trades, read_trades
from cdoprice.report.show import print_understood
from cdoprice.report.show_trades import describe_trades, print_trades
from cdoprice.report.text import escape_controls
from cdoprice.report.understood import describe_deal

_EXAMPLES = options.format_examples(
    "show deal.yaml --top 5",
    "show trades.csv",
)


@click.command("show", epilog=_EXAMPLES)
@options.deal_path
@options.overrides
@options.output_format
@click.option(
    "--top",
    type=click.IntRange(0),
    default=200,
    metavar="N",
    help="List the first N names or trades, or all if N is 0. The default is 200.",
)
def command(path: str | None, overrides: tuple[str, ...], form: str, top: int) -> None:
    """Show how a deal or a table of trades was read.

    It prints what each column was taken for, in which unit, and which rows were skipped.
    Nothing is priced.

    DEAL is a deal file, or - for standard input. Without it, ./deal.yaml is read, or else the
    built-in Nsp default deal. It may also be a table of trades.
    """
    options.start_progress("Reading")
    if path is not None and holds_trades(Path(path)):
        _show_trades(path, overrides, form, top)
        return
    tree, source = options.find_deal(path, form)
    data = describe_deal(deal_from_tree(tree, overrides), tree.source.tables)
    options.print_result(
        form,
        data["warnings"],
        lambda: data,
        lambda: data["names"],
        lambda: print_understood(data, source, top),
    )


def _show_trades(path: str, overrides: tuple[str, ...], form: str, top: int) -> None:
    """Print how a table of trades was read, and exit with status 1 if any trade is faulty."""
    if overrides:
        raise DealError("changes a deal, and this is a table of trades", "--set")
    warnings: list[str] = []
    try:
        data = describe_trades(read_trades(path, warnings), warnings)
    except NoHeaderError as error:
        cause = f"not a table of trades (any other table is shown through its deal): {error.cause}"
        raise DealError(cause, where=error.where) from None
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

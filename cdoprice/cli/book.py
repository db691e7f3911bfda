"""``cdoprice book`` values a table of trades, and prints or saves its risk and hedges."""

import os
import sys
from dataclasses import replace
from pathlib import Path

import click

from cdoprice.batch.local import usable_cores
from cdoprice.books.run import book
from cdoprice.cli import options
from cdoprice.errors import DealError
from cdoprice.inputs.deal import deal_from_tree, read_tree
from cdoprice.inputs.files import file_and_sheet
from cdoprice.inputs.trade_file import trade_source
from cdoprice.report.book import SUFFIXES, book_file, file_warnings
from cdoprice.report.book.tables import trade_rows
from cdoprice.report.book.terminal import print_book
from cdoprice.report.saving import check_free, save
from cdoprice.report.text import escape_controls
from cdoprice.terms.deal import Deal

_EXAMPLES = options.format_examples(
    "book trades.csv --market today.yaml --by desk",
    "book trades.csv --market today.yaml --since yesterday.yaml",
)


@click.command("book", epilog=_EXAMPLES)
@click.argument("trades", type=click.Path(readable=False, path_type=Path))
@click.option(
    "--market",
    "markets",
    multiple=True,
    required=True,
    metavar="[LABEL=]DEAL",
    help="Take the market from this dated deal, such as one that calibrate writes. "
    "Repeat the option for several markets; a trade's Market column gives the label.",
)
@click.option(
    "--scenarios",
    type=click.Path(readable=False),
    metavar="FILE",
    help="Also value the book under each scenario in this YAML file.",
)
@click.option(
    "--since",
    multiple=True,
    metavar="[LABEL=]DEAL",
    help="Explain the profit and loss since this earlier market.",
)
@click.option(
    "--by",
    multiple=True,
    metavar="COLUMN",
    help="Add subtotals by this column of the trades. You may repeat this option.",
)
@click.option(
    "--top",
    type=click.IntRange(0),
    default=10,
    metavar="N",
    help="Show the N largest trades and names, or all if N is 0. The default is 10.",
)
@options.overrides
@options.output_format
@click.option(
    "--output",
    "-o",
    type=click.Path(dir_okay=False, path_type=Path),
    help=f"Also write the result to this file. Its name must end in one of {', '.join(SUFFIXES)}.",
)
@options.force
@options.worker_options
def command(
    trades: Path,
    markets: tuple[str, ...],
    scenarios: str | None,
    since: tuple[str, ...],
    by: tuple[str, ...],
    top: int,
    overrides: tuple[str, ...],
    form: str,
    output: Path | None,
    force: bool,
    jobs: int | None,
    scheduler: str | None,
) -> None:
    """Value a book of trades, with its risk and hedges.

    Values and sensitivities are in money, for the book's owner: positive is a gain. Values are
    clean of accrued premium. CS01 and IR01 are for a rise of 1 bp; Correlation01 and Recovery01
    are for a rise of 0.01; theta is for one day.

    TRADES is a table with one trade in each row. It may also be a YAML file that names the
    table with the key 'file', and says how to read it with 'where', 'columns' and 'units'.
    --set changes every --market, but not --since.
    """
    if output:
        if output.suffix.lower() not in SUFFIXES:
            raise DealError(f"the file's name must end in one of {', '.join(SUFFIXES)}", "--output")
        check_free(output, force)
    progress = options.start_progress("Valuing the book")
    inputs = [file_and_sheet(path)[0] for path in (trades, trade_source(trades, []).content)]
    today = _load_markets(markets, overrides, inputs)
    earlier = _load_markets(since, (), inputs) if since else None
    if (
        output
        and output.exists()
        and any(path.exists() and output.samefile(path) for path in inputs)
    ):
        raise DealError("is one of the book's inputs; choose another name", where=str(output))
    result = book(
        trades,
        today,
        scenarios=scenarios,
        since=earlier,
        by=by,
        jobs=jobs or usable_cores(),
        scheduler=scheduler,
        progress=progress,
    )
    if output:
        suffix = output.suffix.lower()
        result = replace(result, warnings=(*result.warnings, *file_warnings(result, suffix)))
        save(output, book_file(result, trades.name, suffix), force)
    options.print_result(
        form,
        result.warnings,
        lambda: result,
        lambda: trade_rows(result),
        lambda: print_book(result, str(trades), top),
    )
    for error in result.errors:
        print(f"error: {escape_controls(error)}", file=sys.stderr)
    if output:
        click.echo(f"Wrote {output}", err=True)
    if result.errors:
        sys.exit(1)


def _load_markets(
    arguments: tuple[str, ...], overrides: tuple[str, ...], input_files: list[Path]
) -> Deal | dict[str, Deal]:
    """Return the deals that [LABEL=]DEAL arguments name, and add their files to ``input_files``.

    A single deal without a label is returned as it is. Otherwise the deals are returned by label,
    and a deal without one takes its file's name.
    """
    deals = {}
    for argument in arguments:
        if "=" in argument and not os.path.exists(argument):
            label, _, path = argument.partition("=")
        else:
            label, path = "", argument
        tree = read_tree(path)
        deal = deal_from_tree(tree, overrides)
        input_files += [Path(path), *(table.file for table in tree.source.tables)]
        if len(arguments) == 1 and not label:
            return deal
        label = label or Path(path).stem
        if label in deals:
            raise DealError(f"two markets have the label {label}; write LABEL=DEAL", where=path)
        deals[label] = deal
    return deals

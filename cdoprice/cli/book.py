"""``cdoprice book`` values a table of trades, and prints or saves its risk and hedges."""

import os
import sys
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import click

from cdoprice.batch.local import usable_cores
from cdoprice.books.market_history import MarketHistory, MarketSource
from cdoprice.books.run import book, is_a_day
from cdoprice.cli import options
from cdoprice.errors import DealError
from cdoprice.inputs.deal import read_tree
from cdoprice.inputs.files import file_and_sheet
from cdoprice.inputs.trade_file import trade_source
from cdoprice.report.book import SUFFIXES, book_file, file_warnings
from cdoprice.report.book.tables import trade_rows
from cdoprice.report.book.terminal import print_book
from cdoprice.report.hedge_file import hedge_csv
from cdoprice.report.saving import check_free, save
from cdoprice.report.text import escape_controls

_EXAMPLES = options.format_examples(
    "book trades.csv --market today.yaml --by desk",
    "book trades.csv --market market.yaml --calibrate --var 250",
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
    help="Also value the book under each scenario in this YAML file or table.",
)
@click.option(
    "--since",
    multiple=True,
    metavar="DATE|[LABEL=]DEAL",
    help="Explain the profit and loss since this date of the markets' files, or since this "
    "earlier market.",
)
@click.option("--date", "day", metavar="DATE", help="Value on this date, in every market.")
@click.option(
    "--calibrate",
    is_flag=True,
    help="First fit base correlations to each market's tranche quotes, on every date used.",
)
@click.option(
    "--basis",
    type=click.Choice(("index", "tranches"), case_sensitive=False),
    default="index",
    metavar="SOURCE",
    help="With --calibrate, take the pool's spread level from the index quotes (index, the "
    "default) or from the tranche quotes (tranches).",
)
@click.option(
    "--var",
    type=click.IntRange(1),
    metavar="DAYS",
    help="Add historical value at risk over this many daily moves, from the dates that the "
    "markets' files stack.",
)
@click.option("--currency", metavar="CODE", help="Report in this currency, such as USD.")
@click.option(
    "--fx",
    multiple=True,
    metavar="PAIR=RATE|FILE",
    help="Convert at this rate, as in EURUSD=1.1, or by a table with a row for each date. You may "
    "repeat this option.",
)
@click.option(
    "--what-if",
    type=click.Path(readable=False, path_type=Path),
    metavar="TRADES",
    help="Also show the book with the trades of this table added.",
)
@click.option(
    "--write-hedge",
    type=click.Path(dir_okay=False, path_type=Path),
    metavar="FILE",
    help="Write, as a .csv table of trades, the quoted indices and tranches that flatten each "
    "market's index CS01 and correlation risk.",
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
    "outputs",
    multiple=True,
    type=click.Path(dir_okay=False, path_type=Path),
    help=f"Also write the result to this file. Its name must end in one of {', '.join(SUFFIXES)}. "
    "You may repeat this option.",
)
@options.force
@options.worker_options
def command(
    trades: Path,
    markets: tuple[str, ...],
    scenarios: str | None,
    since: tuple[str, ...],
    day: str | None,
    calibrate: bool,
    basis: str,
    var: int | None,
    currency: str | None,
    fx: tuple[str, ...],
    what_if: Path | None,
    write_hedge: Path | None,
    by: tuple[str, ...],
    top: int,
    overrides: tuple[str, ...],
    form: str,
    outputs: tuple[Path, ...],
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
    --set changes every --market, but not a deal given to --since.
    """
    targets = [*outputs, *filter(None, [write_hedge])]
    _check_targets(outputs, write_hedge, force)
    progress = options.start_progress("Valuing the book")
    today = _read_markets(markets, overrides)
    is_day = len(since) == 1 and is_a_day(since[0])
    earlier = None if is_day or not since else _read_markets(since, ())
    if existing := [target for target in targets if target.exists()]:
        tables = [path for path in (trades, what_if) if path]
        tables += [trade_source(path, []).content for path in tables]
        inputs = [*tables, *map(Path, filter(None, (scenarios, *fx)))]
        _check_not_inputs(existing, [*inputs, *_market_files(today), *_market_files(earlier)])
    result = book(
        trades,
        today,
        scenarios=scenarios,
        since=since[0] if is_day else earlier,
        by=by,
        jobs=jobs or usable_cores(),
        scheduler=scheduler,
        progress=progress,
        date=day,
        calibrate=calibrate,
        basis=basis,
        var=var,
        currency=currency,
        fx=list(fx) or None,
        what_if=what_if,
        hedge=write_hedge is not None,
    )
    for suffix in dict.fromkeys(output.suffix.lower() for output in outputs):
        result = replace(result, warnings=(*result.warnings, *file_warnings(result, suffix)))
    for output in outputs:
        save(output, book_file(result, trades.name, output.suffix.lower()), force)
    if write_hedge:
        save(write_hedge, hedge_csv(result).encode(), force)
    options.print_result(
        form,
        result.warnings,
        lambda: result,
        lambda: trade_rows(result),
        lambda: print_book(result, str(trades), top),
    )
    for error in result.errors:
        print(f"error: {escape_controls(error)}", file=sys.stderr)
    for target in targets:
        click.echo(f"Wrote {target}", err=True)
    if result.errors:
        sys.exit(1)


def _check_targets(outputs: tuple[Path, ...], hedge_file: Path | None, force: bool) -> None:
    """Raise, before any work is done, if a file could not be written."""
    for output in outputs:
        if output.suffix.lower() not in SUFFIXES:
            raise DealError(f"the file's name must end in one of {', '.join(SUFFIXES)}", "--output")
    if hedge_file and hedge_file.suffix.lower() != ".csv":
        raise DealError("the file's name must end in .csv", "--write-hedge")
    seen = set()
    for target in (*outputs, *filter(None, [hedge_file])):
        if target.resolve() in seen:
            raise DealError("is named twice as a file to write", where=str(target))
        seen.add(target.resolve())
        check_free(target, force)


def _check_not_inputs(targets: list[Path], inputs: list[Path]) -> None:
    """Raise if a file to write is one that the book reads, even with --force."""
    files = [file for path in inputs if (file := file_and_sheet(path)[0]).exists()]
    for target in targets:
        if any(target.samefile(file) for file in files):
            raise DealError("is one of the book's inputs; choose another name", where=str(target))


def _market_files(markets: MarketSource | dict[str, MarketSource] | None) -> list[Path]:
    """Return the files that these markets read."""
    if markets is None:
        return []
    history = MarketHistory({"market": markets} if isinstance(markets, MarketSource) else markets)
    with suppress(DealError):  # The book itself reports a market that cannot be read.
        history.deals_on(None)
    return history.input_files()


def _read_markets(
    arguments: tuple[str, ...], overrides: tuple[str, ...]
) -> MarketSource | dict[str, MarketSource]:
    """Return the markets that [LABEL=]DEAL arguments name.

    A single one without a label is returned as it is. Otherwise they are returned by label, and one
    without a label takes its file's name.
    """
    markets = {}
    for argument in arguments:
        if "=" in argument and not os.path.exists(argument):
            label, _, path = argument.partition("=")
        else:
            label, path = "", argument
        market = MarketSource(read_tree(path), overrides)
        if len(arguments) == 1 and not label:
            return market
        label = label or Path(path).stem
        if label in markets:
            raise DealError(f"two markets have the label {label}; write LABEL=DEAL", where=path)
        markets[label] = market
    return markets

"""``cdoprice init`` writes starter files."""

import shlex
from pathlib import Path

import click

from cdoprice.cli import options
from cdoprice.report.saving import check_free, make_folder, save
from cdoprice.report.starter import starter_files
from cdoprice.report.starter_desk import book_files, market_files
from cdoprice.report.starter_loans import loan_files
from cdoprice.report.terminal import print_line

_NEXT_COMMAND = {
    "deal": "price deal.yaml",
    "loans": "price deal.yaml",
    "market": "calibrate market.yaml --model base",
    "book": "book trades.csv --market market.yaml --calibrate --since 2026-11-16",
}

_EXAMPLES = options.format_examples(
    "init",
    "init desk --book",
    "init bank --loans",
)


@click.command("init", epilog=_EXAMPLES)
@click.argument("folder", default=".", type=click.Path(file_okay=False, path_type=Path))
@click.option(
    "--market", is_flag=True, help="Write an index's spreads, quotes and rates, ready to calibrate."
)
@click.option(
    "--book",
    is_flag=True,
    help="Write the files of --market with a year of history, and trades and scenarios.",
)
@click.option(
    "--loans", is_flag=True, help="Write a deal on a tape of 2,000 loans, and its sectors' matrix."
)
@options.force
def command(folder: Path, market: bool, book: bool, loans: bool, force: bool) -> None:
    """Write an example deal, market, book or loan pool.

    The files go in FOLDER, or else in the current folder. Without an option they are a
    commented deal.yaml and its two data files. All the data is synthetic.
    """
    if loans and (market or book):
        raise click.UsageError("--loans cannot go with --market or --book; use two folders")
    if loans:
        starter, files = "loans", loan_files()
    elif book:
        starter, files = "book", book_files()
    elif market:
        starter, files = "market", market_files()
    else:
        starter, files = "deal", starter_files()
    make_folder(folder)
    for name in files:
        check_free(folder / name, force)
    for name, text in files.items():
        save(folder / name, text.encode(), force)
    print_line(f"Wrote {', '.join(str(folder / name) for name in files)}.")
    words = _NEXT_COMMAND[starter].split()
    print(
        "Next: cdoprice",
        shlex.join(str(folder / word) if word in files else word for word in words),
    )

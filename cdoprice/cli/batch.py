"""``cdoprice batch`` prices many deals in parallel, and writes each result as it arrives."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing
from pathlib import Path

import click

from cdoprice.batch.local import usable_cores
from cdoprice.batch.pools import open_pool
from cdoprice.batch.stream import stream
from cdoprice.cli import options
from cdoprice.cli.batch_task import DealTask
from cdoprice.errors import DealError
from cdoprice.inputs.deal_list import DEAL_SUFFIXES, deal_files
from cdoprice.inputs.overrides import parse_overrides
from cdoprice.report.batch_rows import BatchFormat, EarlierOutput, Row
from cdoprice.report.saving import check_free, check_suffix
from cdoprice.report.terminal import Progress, warn
from cdoprice.report.text import escape_controls

_INPUT_SUFFIXES = (*DEAL_SUFFIXES, ".dat")

_EXAMPLES = options.format_examples(
    "batch deal.yaml --risk --format json",
    "batch deals --output prices.csv --resume",
)


@click.command("batch", epilog=_EXAMPLES)
@click.argument("paths", metavar="PATH...", nargs=-1, type=click.Path(readable=False))
@options.method
@options.overrides
@click.option("--risk", is_flag=True, help="Add each deal's sensitivities.")
@click.option(
    "--format",
    "form",
    type=options.FORMATS,
    metavar="FORMAT",
    help="Write a table, json (one line for each deal) or csv. The default is a table; "
    "with --output it is csv for a .csv file, and json for any other.",
)
@options.worker_options
@click.option(
    "--output",
    "-o",
    type=click.Path(dir_okay=False, path_type=Path),
    help="Write the results to this file.",
)
@click.option(
    "--resume", is_flag=True, help="Keep the deals that --output already holds, and price the rest."
)
@options.force
def command(
    paths: tuple[str, ...],
    method: str | None,
    overrides: tuple[str, ...],
    risk: bool,
    form: str | None,
    jobs: int | None,
    scheduler: str | None,
    output: Path | None,
    resume: bool,
    force: bool,
) -> None:
    """Price many deals in parallel.

    Results come out in input order, with the units and signs of 'cdoprice price': legs and
    values are per unit of notional, spreads are in bp a year, and values are to the protection
    buyer. If a deal fails, the others are still priced and the exit status is 1.

    Each PATH is a deal file, a folder of deals, or - to read a list of paths from standard
    input.
    """
    form = form or _default_format(output)
    if resume and (output is None or form == "table"):
        raise click.UsageError("--resume needs --output, as json or csv.")
    if not paths and sys.stdin.isatty():
        raise click.UsageError("Name deal files or folders, or pipe a list of them in.")
    parse_overrides(overrides)  # A bad --set is refused once, and not for every deal.
    changes = [*([f"method={method}"] if method else []), *overrides]
    task = DealTask(BatchFormat(form, risk, "; ".join(changes)), method, overrides)
    files, earlier = deal_files(paths), EarlierOutput(0, {})
    if output:
        check_suffix(output, ".csv or .jsonl")
        check_free(output, force or resume)
        if output.exists() and not resume:
            _check_replaceable(output, files)
        if resume and output.is_file():
            task = task._replace(form=task.form.match_file(output))
            earlier = task.form.read_finished(output, files)
    waiting = [file for file in files if task.form.key(file) not in earlier.failed]
    failures = sum(earlier.failed.get(task.form.key(file), False) for file in files)
    with ExitStack() as stack:
        rows = _price_files(stack, task, waiting, jobs or usable_cores(), scheduler)
        write = _open_writer(stack, output, earlier.length)
        if not earlier.length:
            write(task.form.header())
        progress = stack.enter_context(closing(Progress("Pricing")))
        for count, row in enumerate(rows, start=len(files) - len(waiting) + 1):
            write(row.text)
            failures += row.failed
            if row.failed:
                print(f"error: {escape_controls(row.warnings[0])}", file=sys.stderr)
            else:
                warn(row.warnings)
            progress.update(count, len(files))
    if failures:
        click.echo(f"{failures:,} of {len(files):,} deals failed.", err=True)
        sys.exit(1)


def _default_format(output: Path | None) -> str:
    if output is None:
        return "table"
    return "csv" if output.suffix.lower() == ".csv" else "json"


def _check_replaceable(output: Path, files: list[str]) -> None:
    """Refuse to overwrite an input, or to replace old results when there is no deal to price.

    This holds even with --force.
    """
    existing_deals = [file for file in files if os.path.exists(file)]
    if not existing_deals:
        raise DealError("none of the deals exists, so this file is kept", where=str(output))
    if output.suffix.lower() in _INPUT_SUFFIXES or any(map(output.samefile, existing_deals)):
        raise DealError("looks like a deal or its data; choose another name", where=str(output))


def _price_files(
    stack: ExitStack, task: DealTask, files: list[str], jobs: int, scheduler: str | None
) -> Iterator[Row]:
    """Yield each deal's row in input order. A cluster is sent loaded deals, as it has no files."""
    pool = stack.enter_context(closing(open_pool(min(jobs, len(files)), scheduler)))
    if scheduler:
        return stream(pool, task.price_loaded, map(task.load, files), len(files), task.report_lost)
    return stream(pool, task.load_and_price, files, len(files), task.report_lost)


def _open_writer(
    stack: ExitStack, output: Path | None, bytes_to_keep: int
) -> Callable[[str], None]:
    """Return a function that appends text to the output file, or prints it if there is none.

    Each deal reaches the file in one write, so that Ctrl-C leaves only whole deals.
    """
    if output is None:
        return lambda text: print(text, end="", flush=True)
    file = stack.enter_context(output.open("ab"))
    if output.is_file():
        file.truncate(bytes_to_keep)

    def write(text: str) -> None:
        file.write(text.encode())
        file.flush()

    return write

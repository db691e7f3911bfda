"""The arguments and options that several commands share."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from cdoprice.engines import METHODS, method_name
from cdoprice.errors import DealError
from cdoprice.inputs.deal import deal_from_tree, read_tree
from cdoprice.inputs.files import STANDARD_INPUT
from cdoprice.inputs.node import Node
from cdoprice.inputs.nsp import DEFAULT_DEAL
from cdoprice.report import terminal
from cdoprice.terms.deal import Deal

if TYPE_CHECKING:
    from cdoprice.report.plots import PlotFile

FORMATS = click.Choice(["table", "json", "csv"], case_sensitive=False)
_DEFAULT_DEAL_FILE = "deal.yaml"


def format_examples(*commands: str) -> str:
    """Return the examples that end a command's help. The backspace stops Click wrapping them."""
    return "\b\nExamples:\n" + "\n".join(f"  cdoprice {command}" for command in commands)


def _complete_method(_context: click.Context, _option: click.Parameter, typed: str) -> list[str]:
    return [name for name in METHODS if name.startswith(typed)]


method = click.option(
    "--method",
    "-m",
    metavar="NAME",
    shell_complete=_complete_method,
    callback=lambda _context, _option, name: (
        None if name is None else method_name(name, "--method")
    ),
    help="Price by this method instead of the deal's own, for example exact, stein, hipp3 "
    "or monte-carlo.",
)
overrides = click.option(
    "--set",
    "overrides",
    multiple=True,
    metavar="KEY=VALUE",
    help="Change a key of the deal, as in copula.correlation=0.5. You may repeat this option.",
)
deal_path = click.argument(
    "path", metavar="[DEAL]", required=False, type=click.Path(readable=False)
)
output_format = click.option(
    "--format",
    "form",
    type=FORMATS,
    default="table",
    metavar="FORMAT",
    help="Print the result as a table (the default), json or csv.",
)
sweep = click.option(
    "--sweep",
    metavar="KEY=START:STOP:STEP",
    help="Price at each value of a numeric key of the deal, STOP included. KEY=A,B,C lists values.",
)
force = click.option("--force", is_flag=True, help="Replace an output file that already exists.")


def plot_option(subject: str) -> Callable[[Any], Any]:
    """Return the --plot option of a command that draws ``subject``."""
    file_type = click.Path(dir_okay=False, path_type=Path)
    return click.option(
        "--plot", type=file_type, help=f"Draw {subject} in a .png, .svg or .pdf file."
    )


def deal_options(function: Callable[..., None]) -> Any:
    """Add DEAL, --set, --format and --threads to a command."""
    for add_option in (
        click.option(
            "--threads",
            type=click.IntRange(1, 256),
            default=1,
            metavar="N",
            help="Share the work among N threads. The result does not change. The default is 1.",
        ),
        output_format,
        overrides,
        deal_path,
    ):
        function = add_option(function)
    return function


def worker_options(function: Callable[..., None]) -> Any:
    """Add --jobs and --scheduler to a command."""
    jobs = click.option(
        "--jobs",
        "-j",
        type=click.IntRange(1, 1024),
        metavar="N",
        help="Run N worker processes. The default is one for each core.",
    )
    return jobs(
        click.option(
            "--scheduler", metavar="ADDRESS", help="Run on the Dask cluster at this address."
        )(function)
    )


def start_progress(label: str) -> Callable[[int, int], None]:
    """Start the command's progress bar, and return the function that updates it.

    The bar closes just before the result is printed, or else when the command ends.
    """
    context = click.get_current_context()
    context.obj = bar = context.with_resource(closing(terminal.Progress(label)))
    return bar.update


def find_deal(path: str | None, form: str) -> tuple[Node, str]:
    """Return the deal's parsed text, and a description of where it came from.

    With no path, the deal is ./deal.yaml, or else the built-in one. A table names its source in its
    heading; for JSON and CSV it is said on standard error.
    """
    if path is not None:
        return read_tree(path), "standard input" if path == STANDARD_INPUT else path
    file_exists = Path(_DEFAULT_DEAL_FILE).exists()
    if form != "table":
        source = f"./{_DEFAULT_DEAL_FILE}" if file_exists else "the built-in Nsp default deal"
        click.echo(f"No deal was named, so {source} is used.", err=True)
    if file_exists:
        return read_tree(_DEFAULT_DEAL_FILE), f"./{_DEFAULT_DEAL_FILE}"
    return read_tree(DEFAULT_DEAL), f"no ./{_DEFAULT_DEAL_FILE} here"


def read_deal(path: str | None, overrides: Iterable[str], form: str) -> tuple[Deal, str]:
    """Return the deal with --set applied, and a description of where it came from."""
    tree, source = find_deal(path, form)
    return deal_from_tree(tree, overrides), source


def prepare_plot_file(path: Path | None, force: bool) -> "PlotFile | None":
    """Return the file for --plot, if any, after checking that it can be written."""
    if path is None:
        return None
    from cdoprice.report.plots import PlotFile

    file = PlotFile(path, force)
    file.check()
    return file


def parse_option_number(text: str, option: str, read: Callable[[Node], float]) -> float:
    """Return an option's value, read by the same rules as a number in a deal file."""
    try:
        return read(read_tree({}).like(text))
    except DealError as error:
        raise DealError(error.cause, option) from None


def print_result(
    form: str,
    warnings: Iterable[str],
    data: Callable[[], Any],
    rows: Callable[[], Iterable[Mapping[str, Any]]],
    tables: Callable[[], None],
    json_lines: bool = False,
) -> None:
    """Print the result in the chosen format, and then its warnings.

    ``data`` returns the JSON content, ``rows`` returns the CSV rows, and ``tables`` prints the
    tables. Only the one that is needed is called. With ``json_lines``, each item of ``data`` is
    printed on a line of its own.
    """
    if bar := click.get_current_context().find_object(terminal.Progress):
        bar.close()
    try:
        if form == "table":
            tables()
        elif form == "json":
            from cdoprice.results.records import as_json, record

            for item in data() if json_lines else [data()]:
                print(as_json(record(item), None if json_lines else 2), end="")
        else:
            from cdoprice.report.csv_rows import as_csv

            print(as_csv(rows()), end="")
        print(end="", flush=True)
    finally:
        terminal.warn(warnings)

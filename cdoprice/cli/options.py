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
_HERE = "deal.yaml"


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
force = click.option("--force", is_flag=True, help="Replace an output file that already exists.")


def plot(what: str) -> Callable[[Any], Any]:
    kind = click.Path(dir_okay=False, path_type=Path)
    return click.option("--plot", type=kind, help=f"Draw {what} in a .png, .svg or .pdf file.")


def one_deal(function: Callable[..., None]) -> Any:
    """DEAL, --set, --format and --threads."""
    for decorate in (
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
        function = decorate(function)
    return function


def workers(function: Callable[..., None]) -> Any:
    """--jobs and --scheduler."""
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


def progress(label: str) -> Callable[[int, int], None]:
    """Starts the command's progress bar, which ends with the command or before its output."""
    context = click.get_current_context()
    context.obj = bar = context.with_resource(closing(terminal.Progress(label)))
    return bar.update


def find_deal(path: str | None, form: str) -> tuple[Node, str]:
    """The deal's tree, and where it came from."""
    if path is not None:
        return read_tree(path), "standard input" if path == STANDARD_INPUT else path
    here = Path(_HERE).exists()
    if form != "table":
        found = f"./{_HERE}" if here else "the built-in Nsp default deal"
        click.echo(f"No deal was named, so {found} is used.", err=True)
    return (
        (read_tree(_HERE), f"./{_HERE}")
        if here
        else (read_tree(DEFAULT_DEAL), f"no ./{_HERE} here")
    )


def load(path: str | None, changes: Iterable[str], form: str) -> tuple[Deal, str]:
    tree, source = find_deal(path, form)
    return deal_from_tree(tree, changes), source


def plot_file(path: Path | None, forced: bool) -> "PlotFile | None":
    if path is None:
        return None
    from cdoprice.report.plots import PlotFile

    file = PlotFile(path, forced)
    file.check()
    return file


def number(text: str, option: str, read: Callable[[Node], float]) -> float:
    """An option's value, typed as it would be in a deal."""
    try:
        return read(read_tree({}).like(text))
    except DealError as error:
        raise DealError(error.cause, option) from None


def emit(
    form: str,
    warnings: Iterable[str],
    data: Callable[[], Any],
    rows: Callable[[], Iterable[Mapping[str, Any]]],
    tables: Callable[[], None],
    lines: bool = False,
) -> None:
    """Writes the result and then its warnings. With ``lines``, JSON is one item of it a line."""
    if bar := click.get_current_context().find_object(terminal.Progress):
        bar.close()
    try:
        if form == "table":
            tables()
        elif form == "json":
            from cdoprice.results.records import as_json, record

            for item in data() if lines else [data()]:
                print(as_json(record(item), None if lines else 2), end="")
        else:
            from cdoprice.report.csv_rows import as_csv

            print(as_csv(rows()), end="")
        print(end="", flush=True)
    finally:
        terminal.warn(warnings)

"""``cdoprice show``."""

import click

from cdoprice.cli import options
from cdoprice.inputs.deal import deal_from_tree
from cdoprice.report.show import print_understood
from cdoprice.report.understood import understood


@click.command("show")
@options.deal_path
@options.overrides
@options.output_format
@click.option(
    "--top",
    type=click.IntRange(0),
    default=200,
    metavar="N",
    help="List the first N names; 0 lists all. Default: 200.",
)
def command(path: str | None, overrides: tuple[str, ...], form: str, top: int) -> None:
    """Show how a deal and its files were understood."""
    options.progress("Reading")
    tree, source = options.find_deal(path, form)
    data = understood(deal_from_tree(tree, overrides), tree.source.tables)
    options.emit(
        form,
        data["warnings"],
        lambda: data,
        lambda: data["names"],
        lambda: print_understood(data, source, top),
    )

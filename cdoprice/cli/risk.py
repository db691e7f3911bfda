"""``cdoprice risk`` prints the sensitivities of one deal."""

import click

from cdoprice.analytics.risk import risk
from cdoprice.cli import options
from cdoprice.report.csv_rows import name_rows
from cdoprice.report.prices import heading
from cdoprice.report.risk import print_risk

_EXAMPLES = options.format_examples(
    "risk deal.yaml --top 5",
)


@click.command("risk", epilog=_EXAMPLES)
@options.method
@click.option(
    "--top",
    type=click.IntRange(0),
    metavar="N",
    help="Show only the N names with the largest effect in each table.",
)
@options.deal_options
def command(
    path: str | None,
    overrides: tuple[str, ...],
    form: str,
    threads: int,
    method: str | None,
    top: int | None,
) -> None:
    """Compute each contract's sensitivities, name by name.

    Each sensitivity is a change in value to the protection buyer, per unit of the contract's
    notional. The tables give it in bp; JSON and CSV give a fraction. The moves are a rise of 1
    bp in a name's spread or intensity, a name's default today, a rise of 0.01 in correlation or
    recovery, and a rise of 1 bp in rates.

    The hedge ratio is the index protection to sell for each unit of protection bought.

    DEAL is a deal file, or - for standard input. Without it, ./deal.yaml is read, or else the
    built-in Nsp default deal.
    """
    options.start_progress("Working out risk")
    deal, source = options.read_deal(path, overrides, form)
    result = risk(deal, method, threads=threads)

    def tables() -> None:
        heading(deal, source, result)
        print_risk(result, top)

    options.print_result(form, result.warnings, lambda: result, lambda: name_rows(result), tables)

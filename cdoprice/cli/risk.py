"""``cdoprice risk`` prints the sensitivities of one deal."""

import click

from cdoprice.analytics.risk import risk
from cdoprice.cli import options
from cdoprice.report.csv_rows import name_rows, sector_rows
from cdoprice.report.prices import heading
from cdoprice.report.risk import print_risk
from cdoprice.report.tape_risk import print_tape_risk

_EXAMPLES = options.format_examples(
    "risk deal.yaml --top 5",
)


@click.command("risk", epilog=_EXAMPLES)
@options.method
@click.option(
    "--top",
    type=click.IntRange(0),
    metavar="N",
    help="Show only the N names, or a loan tape's N sectors, with the largest effect in each "
    "table.",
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

    A loan tape's figures are in total and by sector, each with its standard error. Its moves are
    a rise in every PD by 1% of itself, of 0.01 in LGD, in the correlation within sectors and in
    that between them, and of 1 bp in rates.

    DEAL is a deal file, or - for standard input. Without it, ./deal.yaml is read, or else the
    built-in Nsp default deal.
    """
    progress = options.start_progress("Working out risk")
    deal, source = options.read_deal(path, overrides, form)
    is_tape = deal.portfolio.loans is not None
    if is_tape and top is not None:
        if not any(deal.portfolio.sector or ()):
            raise click.UsageError("--top picks among a loan tape's sectors, and this one has none")
        if form != "table":
            raise click.UsageError(f"--top shortens the tables, and {form} holds every sector")
    result = risk(deal, method, threads=threads, progress=progress)
    print_tables, rows = (print_tape_risk, sector_rows) if is_tape else (print_risk, name_rows)

    def tables() -> None:
        heading(deal, source, result)
        print_tables(result, top)

    options.print_result(form, result.warnings, lambda: result, lambda: rows(result), tables)

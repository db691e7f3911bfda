"""``cdoprice risk``."""

import click

from cdoprice.analytics.risk import risk
from cdoprice.cli import options
from cdoprice.report.csv_rows import name_rows
from cdoprice.report.prices import heading
from cdoprice.report.risk import print_risk


@click.command("risk")
@options.method
@click.option("--top", type=click.IntRange(0), metavar="N", help="Show only the N largest names.")
@options.one_deal
def command(
    path: str | None,
    overrides: tuple[str, ...],
    form: str,
    threads: int,
    method: str | None,
    top: int | None,
) -> None:
    """Each tranche's sensitivities, by name."""
    options.progress("Working out risk")
    deal, source = options.load(path, overrides, form)
    result = risk(deal, method, threads=threads)

    def tables() -> None:
        heading(deal, source, result)
        print_risk(result, top)

    options.emit(form, result.warnings, lambda: result, lambda: name_rows(result), tables)

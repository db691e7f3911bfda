"""``cdoprice compare``."""

from pathlib import Path

import click

from cdoprice.analytics.compare import DEFAULT_METHODS, compare
from cdoprice.cli import options
from cdoprice.report import prices
from cdoprice.report.csv_rows import contract_rows


@click.command("compare")
@click.option(
    "--methods",
    metavar="A,B,C",
    help=f"The methods, or all. Default: {','.join(DEFAULT_METHODS)}.",
)
@options.plot("error against time")
@options.force
@options.one_deal
def command(
    path: str | None,
    overrides: tuple[str, ...],
    form: str,
    threads: int,
    methods: str | None,
    plot: Path | None,
    force: bool,
) -> None:
    """Break-evens, errors and timings by several methods."""
    file = options.plot_file(plot, force)
    progress = options.progress("Comparing")
    deal, source = options.load(path, overrides, form)
    wanted = DEFAULT_METHODS if methods is None else methods
    comparison = compare(deal, wanted, threads=threads, progress=progress)
    results = comparison.results
    if file:
        from cdoprice.report.plots import plot_comparison

        plot_comparison(file, results)

    def tables() -> None:
        prices.heading(deal, source)
        prices.print_comparison(comparison)

    skipped = [] if form == "table" else [f"skipped: {why}" for why in comparison.skipped.values()]
    options.emit(
        form,
        [*(warning for result in results for warning in result.warnings), *skipped],
        lambda: comparison,
        lambda: [{**row, "seconds": r.seconds} for r in results for row in contract_rows(r)],
        tables,
    )

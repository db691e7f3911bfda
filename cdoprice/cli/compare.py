"""``cdoprice compare`` prices one deal by several methods."""

from pathlib import Path

import click

from cdoprice.analytics.compare import DEFAULT_METHODS, compare
from cdoprice.cli import options
from cdoprice.report import prices
from cdoprice.report.csv_rows import contract_rows

_EXAMPLES = options.format_examples(
    "compare deal.yaml --methods stein,hipp3,exact",
)


@click.command("compare", epilog=_EXAMPLES)
@click.option(
    "--methods",
    metavar="A,B,C",
    help="Compare these methods, or write 'all' for every one. "
    f"The default is {', '.join(DEFAULT_METHODS)}.",
)
@options.plot_option("each method's error against its time")
@options.force
@options.deal_options
def command(
    path: str | None,
    overrides: tuple[str, ...],
    form: str,
    threads: int,
    methods: str | None,
    plot: Path | None,
    force: bool,
) -> None:
    """Compare the accuracy and speed of pricing methods.

    It prints each method's break-even spreads, their errors and the time taken. Spreads and
    errors are in bp a year, and errors are measured against the exact method.

    DEAL is a deal file, or - for standard input. Without it, ./deal.yaml is read, or else the
    built-in Nsp default deal.
    """
    plot_file = options.prepare_plot_file(plot, force)
    progress = options.start_progress("Comparing")
    deal, source = options.read_deal(path, overrides, form)
    method_names = DEFAULT_METHODS if methods is None else methods
    comparison = compare(deal, method_names, threads=threads, progress=progress)
    results = comparison.results
    if plot_file:
        from cdoprice.report.plots import plot_comparison

        plot_comparison(plot_file, results)

    def tables() -> None:
        prices.heading(deal, source)
        prices.print_comparison(comparison)

    skipped = (
        [] if form == "table" else [f"skipped: {reason}" for reason in comparison.skipped.values()]
    )
    options.print_result(
        form,
        [*(warning for result in results for warning in result.warnings), *skipped],
        lambda: comparison,
        lambda: [{**row, "seconds": r.seconds} for r in results for row in contract_rows(r)],
        tables,
    )

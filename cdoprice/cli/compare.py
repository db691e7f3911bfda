"""``cdoprice compare`` prices one deal by several methods."""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import click

from cdoprice.analytics.compare import (
    DEFAULT_METHODS,
    DEFAULT_TAPE_METHODS,
    compare,
    compare_over_values,
)
from cdoprice.cli import options
from cdoprice.inputs.deal import deal_from_tree
from cdoprice.inputs.sweep import parse_sweep
from cdoprice.report import prices
from cdoprice.report.comparison import comparison_rows, print_comparison, print_comparison_sweep
from cdoprice.report.terminal import print_line
from cdoprice.results.comparison import Comparison

if TYPE_CHECKING:
    from cdoprice.report.plots import PlotFile

_EXAMPLES = options.format_examples(
    "compare deal.yaml --methods stein,hipp3,exact",
    "compare --sweep copula.correlation=0:0.9:0.1 --plot errors.png",
)


@click.command("compare", epilog=_EXAMPLES)
@click.option(
    "--methods",
    metavar="A,B,C",
    help="Compare these methods, or write 'all' for every one. "
    f"The default is {', '.join(DEFAULT_METHODS)}; "
    f"on a loan tape it is {', '.join(DEFAULT_TAPE_METHODS)}.",
)
@options.sweep
@options.plot_option("each method's error against its time, or against the swept key,")
@options.force
@options.deal_options
def command(
    path: str | None,
    overrides: tuple[str, ...],
    form: str,
    threads: int,
    methods: str | None,
    sweep: str | None,
    plot: Path | None,
    force: bool,
) -> None:
    """Compare the accuracy and speed of pricing methods.

    It prints each method's break-even spreads, their errors, the time of the whole price and
    the time of the method alone. Spreads and errors are in bp a year, and errors are measured
    against the exact method.

    DEAL is a deal file, or - for standard input. Without it, ./deal.yaml is read, or else the
    built-in Nsp default deal.
    """
    plot_file = options.prepare_plot_file(plot, force)
    method_names = DEFAULT_METHODS if methods is None else methods
    if sweep is not None:
        _compare_sweep(path, overrides, form, threads, method_names, sweep, plot_file)
        return
    progress = options.start_progress("Comparing")
    deal, source = options.read_deal(path, overrides, form)
    comparison = compare(deal, method_names, threads=threads, progress=progress)
    if plot_file:
        from cdoprice.report.plots import plot_comparison

        plot_comparison(plot_file, comparison.results)

    def tables() -> None:
        prices.heading(deal, source)
        print_comparison(comparison)

    options.print_result(
        form,
        _warnings([comparison], form),
        lambda: comparison,
        lambda: comparison_rows(comparison),
        tables,
    )


def _compare_sweep(
    path: str | None,
    overrides: tuple[str, ...],
    form: str,
    threads: int,
    methods: str | Sequence[str],
    sweep: str,
    plot_file: "PlotFile | None",
) -> None:
    """Compare the methods at each value of the swept key, and print the results together."""
    key, values = parse_sweep(sweep)
    tree, source = options.find_deal(path, form)
    progress = options.start_progress("Sweeping")
    deals = [(value, deal_from_tree(tree, [*overrides, f"{key}={value:.15g}"])) for value in values]
    swept = compare_over_values(key, deals, methods, threads, progress)
    if plot_file:
        from cdoprice.report.plots import plot_comparison_sweep

        plot_comparison_sweep(plot_file, swept)

    def tables() -> None:
        print_line(f"{swept.results[0].results[0].deal} ({source})")
        print_comparison_sweep(swept)

    pairs = list(zip(values, swept.results, strict=True))
    options.print_result(
        form,
        _warnings(swept.results, form, [f"at {key}={value:g}: " for value in values]),
        lambda: swept,
        lambda: [row for value, each in pairs for row in comparison_rows(each, **{key: value})],
        tables,
    )


def _warnings(
    comparisons: Iterable[Comparison], form: str, places: Sequence[str] = ("",)
) -> Iterator[str]:
    """Yield the results' warnings, and the reasons for skipped methods unless a table shows them.

    A warning that holds at only some values of a sweep starts with its entry in ``places``.
    """
    by_value = []
    for comparison in comparisons:
        warnings = [warning for result in comparison.results for warning in result.warnings]
        if form != "table":
            warnings += [f"skipped: {reason}" for reason in comparison.skipped.values()]
        by_value.append(warnings)
    everywhere = set(by_value[0]).intersection(*by_value)
    for place, warnings in zip(places, by_value, strict=True):
        for warning in warnings:
            yield warning if warning in everywhere else place + warning

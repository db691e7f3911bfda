"""``cdoprice calibrate`` fits a model to tranche quotes, on one date or on every date."""

import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import click

from cdoprice.analytics.calibration import BASES, apply_fit, calibrate_next, skews
from cdoprice.analytics.calibration.history import fit_history
from cdoprice.analytics.calibration.neighbour import Neighbour
from cdoprice.cli import options
from cdoprice.inputs.deal import deal_from_tree
from cdoprice.inputs.node import Node
from cdoprice.inputs.stacked import StackedDeal
from cdoprice.report.csv_rows import contract_rows
from cdoprice.report.deal_file import deal_yaml
from cdoprice.report.history import day_record, history_rows, history_warnings, print_history
from cdoprice.report.prices import print_fit
from cdoprice.report.saving import check_free, check_suffix, make_folder, save
from cdoprice.report.terminal import print_line
from cdoprice.results.prices import PriceResult
from cdoprice.terms.copula import is_surface
from cdoprice.terms.deal import Deal

if TYPE_CHECKING:
    from cdoprice.report.plots import PlotFile

_EXAMPLES = options.format_examples(
    "calibrate market.yaml --model base --output fitted.yaml",
    "calibrate market.yaml --all-dates",
)


@click.command("calibrate", epilog=_EXAMPLES)
@click.option(
    "--model",
    default="base",
    metavar="NAME",
    help="Fit base correlations (base, the default), compound correlations (compound), a free "
    "factor law (implied), or a copula: gaussian, clayton, student, double-t, nig or "
    "random-loadings.",
)
@click.option(
    "--basis",
    type=click.Choice(BASES, case_sensitive=False),
    default=BASES[0],
    metavar="SOURCE",
    help="Take the pool's spread level from the index quotes (index, the default), or solve for "
    "it from tranche quotes that cover 0-100% (tranches).",
)
@click.option("--all-dates", is_flag=True, help="Fit every date of the table of quotes.")
@options.method
@click.option(
    "--output",
    "-o",
    type=click.Path(path_type=Path),
    help="Write the calibrated deal to this file. With --all-dates, write a deal for each date "
    "in this folder.",
)
@options.plot_option("the skew, the surface or the history")
@options.force
@options.deal_options
def command(
    path: str | None,
    overrides: tuple[str, ...],
    form: str,
    threads: int,
    model: str,
    basis: str,
    all_dates: bool,
    method: str | None,
    output: Path | None,
    plot: Path | None,
    force: bool,
) -> None:
    """Fit a correlation model to tranche quotes.

    Every tranche that has running_bp is a quote. The fit looks for parameters at which each
    quote, with its upfront, is worth zero. A residual is the value left to the protection
    buyer, as a running spread in bp: it is positive if the model's spread is above the quote.

    DEAL is a deal file, or - for standard input. Without it, ./deal.yaml is read, or else the
    built-in Nsp default deal.
    """
    plot_file = options.prepare_plot_file(plot, force)
    if output and not all_dates:
        check_suffix(output, "a .yaml deal")
        check_free(output, force)
    tree, source = options.find_deal(path, form)
    fit = partial(
        calibrate_next,
        neighbour=Neighbour(),
        model=model,
        method=method,
        threads=threads,
        basis=basis,
    )
    if all_dates:
        _calibrate_all_dates(tree, source, overrides, form, fit, output, plot_file, force)
        return
    options.start_progress("Calibrating")
    deal = deal_from_tree(tree, overrides, to_fit=True)
    result = fit(deal)
    assert result.copula
    if output:
        save(output, deal_yaml(apply_fit(deal, result)).encode(), force)
        click.echo(f"Wrote {output}", err=True)
    if plot_file:
        from cdoprice.report.fit_plots import plot_fit, plot_surface

        if is_surface(surface := result.copula.parameters.get("correlations", {})):
            plot_surface(plot_file, deal.name, surface)
        else:
            plot_fit(plot_file, result, skews(deal, result))
    tables = partial(print_fit, result, deal, source)
    options.print_result(
        form, result.warnings, lambda: result, lambda: contract_rows(result), tables
    )


def _calibrate_all_dates(
    tree: Node,
    source: str,
    overrides: tuple[str, ...],
    form: str,
    fit: Callable[[Deal], PriceResult],
    folder: Path | None,
    plot: "PlotFile | None",
    force: bool,
) -> None:
    """Fit each quoted date, save and print the fits, and exit with status 1 if any failed."""
    progress, stacked = options.start_progress("Calibrating"), StackedDeal(tree, overrides)
    dates = stacked.quoted_dates()
    if folder:
        make_folder(folder)
        for valuation_date in dates:
            check_free(folder / f"{valuation_date}.yaml", force)

    days = []
    for day in fit_history(dates, partial(stacked.load, to_fit=True), fit):
        days.append(day)
        progress(len(days), len(dates))
        if folder and day.deal and day.result:
            text = deal_yaml(apply_fit(day.deal, day.result))
            save(folder / f"{day.valuation_date}.yaml", text.encode(), force)
    fitted_deals = [day.deal for day in days if day.deal]
    if plot and fitted_deals:
        from cdoprice.report.fit_plots import plot_history

        plot_history(plot, fitted_deals[0].name, days)

    def tables() -> None:
        print_line(f"{fitted_deals[0].name} ({source})" if fitted_deals else source)
        print_history(days)

    records = [day_record(day) for day in days]
    options.print_result(
        form,
        history_warnings(days),
        lambda: records,
        lambda: history_rows(days),
        tables,
        json_lines=True,
    )
    if failed_dates := [str(day.valuation_date) for day in days if day.error]:
        click.echo(
            f"{len(failed_dates)} of {len(days)} dates failed: {', '.join(failed_dates[:10])}",
            err=True,
        )
        sys.exit(1)

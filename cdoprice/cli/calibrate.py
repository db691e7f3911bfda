"""``cdoprice calibrate``."""

from dataclasses import replace
from functools import partial
from pathlib import Path

import click

from cdoprice.analytics.calibration import calibrate, skews
from cdoprice.cli import options
from cdoprice.inputs.deal import deal_from_tree
from cdoprice.report.csv_rows import contract_rows
from cdoprice.report.deal_file import deal_yaml
from cdoprice.report.prices import print_fit
from cdoprice.report.saving import check_free, save


@click.command("calibrate")
@click.option(
    "--model",
    default="base",
    show_default=True,
    metavar="NAME",
    help="base, compound, implied, or a copula: gaussian, clayton, student, double-t, nig.",
)
@options.method
@click.option(
    "--output",
    "-o",
    type=click.Path(dir_okay=False, path_type=Path),
    help="Write the calibrated deal, which price reads.",
)
@options.plot("the skew and the residuals")
@options.force
@options.one_deal
def command(
    path: str | None,
    overrides: tuple[str, ...],
    form: str,
    threads: int,
    model: str,
    method: str | None,
    output: Path | None,
    plot: Path | None,
    force: bool,
) -> None:
    """Fit a model to the tranches' quotes.

    A tranche with running_bp is a quote: its terms are made worth nothing.
    """
    file = options.plot_file(plot, force)
    if output:
        check_free(output, force)
    options.progress("Calibrating")
    tree, source = options.find_deal(path, form)
    deal = deal_from_tree(tree, overrides, to_fit=True)
    result = calibrate(deal, model, method, threads=threads)
    assert result.copula
    if output:
        baskets = deal.baskets if result.baskets else ()
        fitted = replace(deal, copula=result.copula, method=result.method, baskets=baskets)
        save(output, deal_yaml(fitted).encode(), force)
        click.echo(f"Wrote {output}", err=True)
    if file:
        from cdoprice.report.plots import plot_fit

        plot_fit(file, result, skews(deal, result))
    tables = partial(print_fit, result, deal, source)
    options.emit(form, result.warnings, lambda: result, lambda: contract_rows(result), tables)

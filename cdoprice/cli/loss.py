"""``cdoprice loss`` prints the distribution of a pool's loss."""

from pathlib import Path

import click

from cdoprice.analytics.loss import LEVELS, loss_distribution
from cdoprice.cli import options
from cdoprice.report.loss import print_loss
from cdoprice.report.prices import heading
from cdoprice.terms.ranges import FRACTION, YEARS

_EXAMPLES = options.format_examples(
    "loss deal.yaml --horizon 3Y --level 99%",
)


@click.command("loss", epilog=_EXAMPLES)
@click.option(
    "--horizon",
    metavar="T",
    help="Measure the loss after T years, or a tenor such as 6M. The default is the maturity.",
)
@click.option(
    "--level",
    "levels",
    multiple=True,
    metavar="P",
    help="Use this confidence level, such as 99%. You may repeat this option. "
    "The defaults are 95%, 99% and 99.9%.",
)
@click.option(
    "--top",
    type=click.IntRange(0),
    default=10,
    metavar="N",
    help="Show the N largest contributions, or all if N is 0. The default is 10.",
)
@options.plot_option("the distribution")
@options.force
@options.deal_options
def command(
    path: str | None,
    overrides: tuple[str, ...],
    form: str,
    threads: int,
    horizon: str | None,
    levels: tuple[str, ...],
    top: int,
    plot: Path | None,
    force: bool,
) -> None:
    """Compute the distribution of the pool's loss.

    It prints the distribution, its value at risk and expected shortfall, each tranche's chance
    of a loss, and each name's contribution to the shortfall. Losses are positive and
    undiscounted, and include past defaults. The tables give them in percent of the pool's
    original nominal; JSON and CSV give fractions. A tranche's expected loss is a share of its
    own notional.

    If the names have sectors, it also gives each sector's share of the tail. A loan tape is
    simulated, and its figures have standard errors; set paths higher to lower them.

    DEAL is a deal file, or - for standard input. Without it, ./deal.yaml is read, or else the
    built-in Nsp default deal.
    """
    plot_file = options.prepare_plot_file(plot, force)
    options.start_progress("Working out losses")
    deal, source = options.read_deal(path, overrides, form)
    years = (
        None
        if horizon is None
        else options.parse_option_number(horizon, "--horizon", lambda node: node.years(YEARS))
    )
    confidence_levels = [
        options.parse_option_number(level, "--level", lambda node: node.number(FRACTION))
        for level in levels
    ]
    distribution = loss_distribution(deal, years, confidence_levels or LEVELS, threads=threads)
    if plot_file:
        from cdoprice.report.plots import plot_loss

        plot_loss(plot_file, distribution)

    def tables() -> None:
        heading(deal, source)
        print_loss(distribution, top)

    options.print_result(
        form, distribution.warnings, lambda: distribution, distribution.rows, tables
    )

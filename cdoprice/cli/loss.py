"""``cdoprice loss``."""

from pathlib import Path

import click

from cdoprice.analytics.loss import LEVELS, loss_distribution
from cdoprice.cli import options
from cdoprice.report.loss import print_loss
from cdoprice.report.prices import heading
from cdoprice.terms.ranges import FRACTION, YEARS


@click.command("loss")
@click.option("--horizon", metavar="T", help="Years, or a tenor such as 6M. Default: maturity.")
@click.option(
    "--level",
    "levels",
    multiple=True,
    metavar="P",
    help="A confidence level. Repeatable. Default: 95%, 99% and 99.9%.",
)
@click.option(
    "--top",
    type=click.IntRange(0),
    default=10,
    metavar="N",
    help="Show the N largest contributions; 0 shows all. Default: 10.",
)
@options.plot("the distribution")
@options.force
@options.one_deal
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
    """The loss distribution, value at risk and expected shortfall."""
    file = options.plot_file(plot, force)
    options.progress("Working out losses")
    deal, source = options.load(path, overrides, form)
    years = (
        None if horizon is None else options.number(horizon, "--horizon", lambda n: n.years(YEARS))
    )
    wanted = [options.number(level, "--level", lambda n: n.number(FRACTION)) for level in levels]
    law = loss_distribution(deal, years, wanted or LEVELS, threads=threads)
    if file:
        from cdoprice.report.plots import plot_loss

        plot_loss(file, law)

    def tables() -> None:
        heading(deal, source)
        print_loss(law, top)

    options.emit(form, law.warnings, lambda: law, law.rows, tables)

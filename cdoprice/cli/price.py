"""``cdoprice price`` prices one deal, once or over a sweep of one of its keys."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from cdoprice.analytics.price import price
from cdoprice.cli import options
from cdoprice.inputs.deal import deal_from_tree
from cdoprice.report import prices
from cdoprice.report.csv_rows import price_rows
from cdoprice.report.terminal import print_line
from cdoprice.results.prices import PriceResult
from cdoprice.results.records import record
from cdoprice.terms.deal import Deal

if TYPE_CHECKING:
    from cdoprice.report.plots import PlotFile

_EXAMPLES = options.format_examples(
    "price deal.yaml --check",
    "price deal.yaml --set copula.correlation=0.5 --format json",
    "price deal.yaml --sweep copula.correlation=0:0.9:0.1",
)
_CHECK_LEFT_OUT = (
    "--check is left out, as the CSV of --cashflows has no place for a break-even's errors; to see "
    "them, drop --cashflows or use --format json"
)


@click.command("price", epilog=_EXAMPLES)
@options.method
@click.option(
    "--check",
    is_flag=True,
    help="Add each break-even's numerical error and its error against the exact method, in bp.",
)
@click.option(
    "--cashflows",
    is_flag=True,
    help="Add the coupon schedule or, for a loan tape, the expected cash flows.",
)
@options.sweep
@options.plot_option("the sweep")
@options.force
@options.deal_options
def command(
    path: str | None,
    overrides: tuple[str, ...],
    form: str,
    sweep: str | None,
    cashflows: bool,
    plot: Path | None,
    force: bool,
    **price_options: Any,
) -> None:
    """Price a deal's tranches and baskets.

    It prints each contract's legs and break-even spread, and the upfront and value of one that
    has a running spread. The default leg is the value of the protection, and the premium leg is
    the value of a spread of 1 a year. Both are per unit of original notional. Spreads are in bp
    a year. A positive upfront is paid by the protection buyer, and a positive value is in the
    buyer's favour.

    DEAL is a deal file, or - for standard input. Without it, ./deal.yaml is read, or else the
    built-in Nsp default deal.
    """
    if sweep is not None:
        if cashflows or (price_options["check"] and form == "table"):
            raise click.UsageError("--sweep takes no --cashflows, and --check only as JSON or CSV.")
        _price_sweep(
            path, overrides, form, sweep, options.prepare_plot_file(plot, force), price_options
        )
        return
    if plot:
        raise click.UsageError("--plot draws a sweep; add --sweep KEY=START:STOP:STEP.")
    progress = options.start_progress("Pricing")
    deal, source = options.read_deal(path, overrides, form)
    drops_check = cashflows and form == "csv" and price_options["check"]
    if drops_check:
        price_options["check"] = False
    result = price(deal, progress=progress, **price_options)
    if drops_check:
        result = replace(result, warnings=(*result.warnings, _CHECK_LEFT_OUT))
    if cashflows and deal.portfolio.loans:
        _print_with_expected_cashflows(result, deal, source, form)
    elif cashflows:
        _print_with_cashflows(result, deal, source, form)
    else:
        tables = partial(prices.print_price, result, deal, source)
        options.print_result(
            form, result.warnings, lambda: result, lambda: price_rows(result), tables
        )


def _print_with_cashflows(result: PriceResult, deal: Deal, source: str, form: str) -> None:
    from cdoprice.report.cashflows import cashflow_records, flat_rows, print_cashflows

    flows = cashflow_records(deal, result)

    def tables() -> None:
        prices.print_price(result, deal, source)
        print_cashflows(flows, result)

    data = {**record(result), "cashflows": flows}
    options.print_result(
        form, result.warnings, lambda: data, lambda: flat_rows(flows, result), tables
    )


def _print_with_expected_cashflows(result: PriceResult, deal: Deal, source: str, form: str) -> None:
    from cdoprice.report.expected_cashflows import expected_records, print_expected_cashflows

    flows = expected_records(deal, result)

    def tables() -> None:
        prices.print_price(result, deal, source)
        print_expected_cashflows(flows, result)

    data = {**record(result), "cashflows": flows}
    options.print_result(form, result.warnings, lambda: data, lambda: flows, tables)


def _price_sweep(
    path: str | None,
    overrides: tuple[str, ...],
    form: str,
    sweep: str,
    plot: "PlotFile | None",
    price_options: dict[str, Any],
) -> None:
    """Price the deal at each value of the swept key, and print the results together."""
    from cdoprice.inputs.sweep import parse_sweep

    key, values = parse_sweep(sweep)
    tree, source = options.find_deal(path, form)
    results, progress = [], options.start_progress("Sweeping")
    for value in values:
        deal = deal_from_tree(tree, [*overrides, f"{key}={value:.15g}"])
        results.append(price(deal, **price_options))
        progress(len(results), len(values))
    if plot:
        from cdoprice.report.plots import plot_sweep

        plot_sweep(plot, key, values, results)

    def tables() -> None:
        print_line(f"{deal.name} ({source})")
        prices.print_sweep(key, values, results)

    pairs = list(zip(values, results, strict=True))
    options.print_result(
        form,
        [warning for result in results for warning in result.warnings],
        lambda: {"sweep": key, "values": values, "results": results},
        lambda: [row for value, r in pairs for row in price_rows(r, **{key: value})],
        tables,
    )

"""The tables and the CSV rows of ``compare``."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

from cdoprice.report.csv_rows import contract_rows
from cdoprice.report.prices import contract_labels, fixed, is_sampled, standard_error_text
from cdoprice.report.terminal import print_line, table
from cdoprice.results.comparison import Comparison, ComparisonSweep, method_columns
from cdoprice.results.prices import ContractResult, PriceResult

_milliseconds = fixed(3, 1e3)
_percent = fixed(1, 100)
_NOISE_MULTIPLE = 3


def worst_contract(result: PriceResult) -> ContractResult:
    """Return the contract whose error is the largest in size."""
    return max(result.contracts, key=lambda contract: abs(contract.error_bp or 0.0))


def worst_error(result: PriceResult) -> float:
    """Return the size of the largest error among the result's contracts, in bp."""
    return abs(worst_contract(result).error_bp or 0.0)


def may_be_noise(contract: ContractResult) -> bool:
    """Return whether sampling, in the method or in ``exact``, could explain the error."""
    return abs(contract.error_bp or 0.0) < _NOISE_MULTIPLE * (contract.error_noise_bp or 0.0)


def has_errors(result: PriceResult) -> bool:
    """Return whether there was an exact price to measure the result against."""
    return result.contracts[0].error_bp is not None


def _error_text(contract: ContractResult) -> str:
    return "~ " * may_be_noise(contract) + fixed(3)(contract.error_bp or 0.0)


def _worst_error_text(result: PriceResult) -> str:
    if not has_errors(result):
        return "-"
    return "~ " * may_be_noise(worst_contract(result)) + fixed(3)(worst_error(result))


def _worst_noise_text(result: PriceResult) -> str:
    return standard_error_text(worst_contract(result).error_noise_bp)


def _has_noise(results: Sequence[PriceResult]) -> bool:
    return any(c.error_noise_bp is not None for result in results for c in result.contracts)


def _print_noise_note() -> None:
    _print_title(
        f"An error marked ~ is within {_NOISE_MULTIPLE} standard errors of 0, and may be only "
        "sampling noise. The noise of the method and that of exact are taken to be independent, "
        "which overstates any that they share."
    )


def comparison_rows(comparison: Comparison, **leading: Any) -> Iterator[dict[str, Any]]:
    """Yield a CSV row for each method and contract. Each starts with the ``leading`` columns."""
    for result in comparison.results:
        for row in contract_rows(result, **leading):
            yield {**row, "seconds": result.seconds, **method_columns(result)}


def print_comparison(comparison: Comparison) -> None:
    """Print each method's break-evens, its errors against ``exact``, and its times."""
    results = comparison.results

    def print_table(
        title: str, cell: Callable[[ContractResult], str], shown: Sequence[PriceResult] = results
    ) -> None:
        _print_title(title)
        rows = [[result.method, *map(cell, result.contracts)] for result in shown]
        table(["Method", *contract_labels(results)], rows)

    print_table("Break-evens, bp", lambda c: fixed(3)(c.break_even_bp))
    if sampled := [result for result in results if is_sampled([result])]:
        print_table(
            "Standard errors, bp", lambda c: standard_error_text(c.standard_error_bp), sampled
        )
    if all(map(has_errors, results)):
        print_table("Errors against exact, bp", _error_text)
    if _has_noise(results):
        _print_noise_note()
    _print_timings(comparison)
    for result in results:
        if shares := result.law_shares:
            _print_title(
                f"At maturity, {result.method} used its Poisson law on "
                f"{_percent(shares['poisson'])}% of the factor, by probability, and its Gauss law "
                f"on {_percent(shares['gauss'])}%. It takes Poisson where all losses are equal and "
                "at most stein_threshold defaults are expected."
            )
    _print_skipped(list(comparison.skipped.items()))


def _print_timings(comparison: Comparison) -> None:
    _print_title("Timings, the best of a few runs")
    fastest = min(result.seconds for result in comparison.results)
    rows = [
        [
            result.method,
            _milliseconds(result.seconds),
            fixed(1)(result.seconds / fastest),
            _milliseconds(result.method_seconds or 0.0),
            _worst_error_text(result),
        ]
        for result in comparison.results
    ]
    headers = ["Whole\nprice ms", "Times the\nfastest", "Method\nalone ms", "Largest\nerror bp"]
    if all(result.method_seconds == result.seconds for result in comparison.results):
        # No method's conditional step was timed apart, so that column would repeat the first.
        table(["Method", *headers[:2], headers[3]], [[*row[:3], row[4]] for row in rows])
        return
    table(["Method", *headers], rows)
    _print_title(
        "The method alone is its conditional step: the expected losses given the factor. The whole "
        "price adds the copula, the integral, the legs and the checks."
    )


def print_comparison_sweep(sweep: ComparisonSweep) -> None:
    """Print each method's largest error and its times, with a row for each swept value."""
    by_method = results_by_method(sweep)

    def print_table(title: str, methods: list[str], cell: Callable[[PriceResult], str]) -> None:
        rows = []
        for row, value in enumerate(sweep.values):
            results = [by_method[method][row] for method in methods]
            rows.append([f"{value:.10g}", *(cell(result) if result else "-" for result in results)])
        _print_title(title)
        table([sweep.sweep.replace(".", ".\n", 1), *methods], rows)

    methods = list(by_method)
    print_table("Largest error against exact, bp", methods, _worst_error_text)
    if _has_noise([result for each in sweep.results for result in each.results]):
        print_table("Standard error of that largest error, bp", methods, _worst_noise_text)
        _print_noise_note()
    print_table("Time of the whole price, ms", methods, lambda r: _milliseconds(r.seconds))
    print_table(
        "Time of the method alone (its conditional step), ms",
        methods,
        lambda r: _milliseconds(r.method_seconds or 0.0),
    )
    if any(result and result.law_shares for result in by_method.get("stein", ())):
        print_table(
            "Share of the factor on the Poisson law at maturity, % (the rest is on Gauss)",
            ["stein"],
            lambda r: _percent(r.law_shares["poisson"]) if r.law_shares else "-",
        )
    _print_skipped([pair for each in sweep.results for pair in each.skipped.items()])


def results_by_method(sweep: ComparisonSweep) -> dict[str, list[PriceResult | None]]:
    """Return each method's result at each swept value, with None where it was skipped."""
    by_value = [{result.method: result for result in each.results} for each in sweep.results]
    methods = dict.fromkeys(method for results in by_value for method in results)
    return {method: [results.get(method) for results in by_value] for method in methods}


def _print_title(title: str) -> None:
    print_line()
    print_line(title)


def _print_skipped(skipped: list[tuple[str, str]]) -> None:
    """Print why each method was skipped. Methods with the same reason share a line."""
    alike: dict[str, dict[str, str]] = {}
    for method, reason in skipped:
        alike.setdefault(reason.replace(f"method {method} ", ""), {})[method] = reason
    if alike:
        print_line()
    for reasons in alike.values():
        first, *others = reasons
        also = f". Skipped for the same reason: {', '.join(others)}." if others else ""
        print_line(f"Skipped: {reasons[first]}{also}")

"""Report the fits of several dates, as a table, as CSV rows or as JSON lines."""

from collections.abc import Iterator, Sequence
from typing import Any

from cdoprice.analytics.calibration.history import Day, without_figures
from cdoprice.report.csv_rows import contract_rows
from cdoprice.report.prices import fixed
from cdoprice.report.terminal import print_line, table
from cdoprice.results.prices import PriceResult
from cdoprice.results.records import record
from cdoprice.terms.copula import is_surface
from cdoprice.terms.dates import Maturity, tenor_label


def day_record(day: Day) -> dict[str, Any]:
    """Return one date's JSON record: its fit, or else its error."""
    if day.result:
        return dict(record(day.result))
    return {"valuation_date": str(day.valuation_date), "error": day.error}


def history_rows(days: Sequence[Day]) -> Iterator[dict[str, Any]]:
    """Yield a CSV row for each date and contract, or a single row for a date that failed."""
    for day in days:
        if not day.result:
            yield day_record(day)
            continue
        levels = day.result.index_quotes.quoted[1] if day.result.index_quotes else {}
        rows = contract_rows(day.result, valuation_date=str(day.valuation_date))
        for row, contract in zip(rows, day.result.contracts, strict=True):
            yield row | {"index_bp": levels.get(contract.maturity or 0.0), "error": ""}


def history_warnings(days: Sequence[Day]) -> list[str]:
    """Return the dates' warnings, giving only the first of those that differ just in figures."""
    alike: dict[str, list[tuple[Day, str]]] = {}
    for day in days:
        for warning in day.result.warnings if day.result else ():
            alike.setdefault(without_figures(warning), []).append((day, warning))
    warnings = []
    for (day, text), *others in alike.values():
        other_dates = len({other.valuation_date for other, _ in others} - {day.valuation_date})
        note = f" (similar on {other_dates} of the other dates)" if other_dates else ""
        warnings.append(f"{day.valuation_date}: {text}{note}")
    return warnings


def fitted_figures(result: PriceResult) -> dict[Maturity, dict[str, float]]:
    """Return, by maturity, the index level in bp and each fitted correlation or parameter.

    Base and compound correlations are in percent.
    """
    assert result.copula
    parameters, figures = result.copula.parameters, {}
    levels = result.index_quotes.quoted[1] if result.index_quotes else {}
    for maturity in dict.fromkeys(
        c.maturity for c in result.contracts if c.residual_bp is not None
    ):
        assert maturity is not None
        by_label = {"Index bp": levels[maturity]} if maturity in levels else {}
        if result.copula.type == "base-correlation":
            correlations = parameters["correlations"]
            skew = correlations[maturity] if is_surface(correlations) else correlations
            by_label |= {f"Base {100 * strike:.4g}%": 100 * value for strike, value in skew.items()}
        elif result.copula.type == "compound-correlation":
            pairs = zip(result.tranches, parameters["correlations"], strict=True)
            by_label |= {t.label: 100 * value for t, value in pairs if t.maturity == maturity}
        elif result.copula.type != "implied":
            for key, value in record(parameters).items():
                if key == "sector_correlation":  # It is held, not fitted.
                    continue
                listed = enumerate(value, 1) if isinstance(value, list) else [("", value)]
                by_label |= {f"{key} {at}".strip(): item for at, item in listed}
        figures[maturity] = by_label
    return figures


def print_history(days: Sequence[Day]) -> None:
    """Print a row for each date and maturity, and then why any date failed."""
    fits = {day.valuation_date: fitted_figures(day.result) for day in days if day.result}
    keys = list(
        dict.fromkeys(key for fit in fits.values() for figures in fit.values() for key in figures)
    )
    rows = []
    for day in days:
        if not day.result:
            rows.append([str(day.valuation_date), "failed", *[""] * (len(keys) + 1)])
            continue
        for at, (maturity, figures) in enumerate(fits[day.valuation_date].items()):
            cells = [fixed(2)(figures[key]) if key in figures else "-" for key in keys]
            worst = fixed(3)(_worst_residual(day.result, maturity))
            rows.append(
                ["" if at else str(day.valuation_date), tenor_label(maturity), *cells, worst]
            )
    headers = [key.replace(" ", "\n", 1) for key in keys]
    table(["Date", "Maturity", *headers, "Largest\nresidual"], rows)
    print_line()
    print_line("Correlations are in percent. Residuals are in bp, and leave out a 0-100% quote.")
    for day in days:
        if day.error:
            print_line()
            print_line(f"{day.valuation_date} failed: {day.error}")


def _worst_residual(result: PriceResult, maturity: Maturity) -> float:
    """Return the largest absolute residual in bp, leaving out 0-100%, which no correlation fits."""
    fitted = (c for c in result.contracts if c.maturity == maturity and c.label != "0-100%")
    return max((abs(contract.residual_bp or 0.0) for contract in fitted), default=0.0)

"""The fits of a history of dates: a table, CSV rows and JSON lines."""

import re
from collections.abc import Iterator, Sequence
from typing import Any

from cdoprice.analytics.calibration.history import Day
from cdoprice.report.csv_rows import contract_rows
from cdoprice.report.prices import fixed
from cdoprice.report.terminal import say, table
from cdoprice.results.prices import PriceResult
from cdoprice.results.records import record
from cdoprice.terms.copula import is_surface
from cdoprice.terms.dates import Maturity, tenor_label

_FIGURES = re.compile(r"[-\d.,% ]+|up to")


def day_record(day: Day) -> dict[str, Any]:
    if day.result:
        return dict(record(day.result))
    return {"valuation_date": str(day.valuation_date), "error": day.error}


def history_rows(days: Sequence[Day]) -> Iterator[dict[str, Any]]:
    for day in days:
        if not day.result:
            yield day_record(day)
            continue
        levels = day.result.index_quotes.quoted[1] if day.result.index_quotes else {}
        rows = contract_rows(day.result, valuation_date=str(day.valuation_date))
        for row, contract in zip(rows, day.result.contracts, strict=True):
            yield row | {"index_bp": levels.get(contract.maturity or 0.0), "error": ""}


def history_warnings(days: Sequence[Day]) -> list[str]:
    """Of warnings that differ only in their figures, the first stands for the rest."""
    alike: dict[str, list[tuple[Day, str]]] = {}
    for day in days:
        for warning in day.result.warnings if day.result else ():
            alike.setdefault(_FIGURES.sub("", warning), []).append((day, warning))
    found = []
    for (day, text), *others in alike.values():
        more = len({other.valuation_date for other, _ in others} - {day.valuation_date})
        found.append(
            f"{day.valuation_date}: {text}"
            + f" (similar on {more} of the other dates)" * bool(more)
        )
    return found


def fitted_figures(result: PriceResult) -> dict[Maturity, dict[str, float]]:
    """By maturity: the index level, and each correlation in percent or each parameter."""
    assert result.copula
    given, figures = result.copula.parameters, {}
    levels = result.index_quotes.quoted[1] if result.index_quotes else {}
    for end in dict.fromkeys(c.maturity for c in result.contracts if c.residual_bp is not None):
        assert end is not None
        own = {"Index bp": levels[end]} if end in levels else {}
        if result.copula.type == "base-correlation":
            skew = (
                given["correlations"][end]
                if is_surface(given["correlations"])
                else given["correlations"]
            )
            own |= {f"Base {100 * strike:.4g}%": 100 * value for strike, value in skew.items()}
        elif result.copula.type == "compound-correlation":
            pairs = zip(result.tranches, given["correlations"], strict=True)
            own |= {t.label: 100 * value for t, value in pairs if t.maturity == end}
        elif result.copula.type != "implied":
            for key, value in record(given).items():
                listed = enumerate(value, 1) if isinstance(value, list) else [("", value)]
                own |= {f"{key} {at}".strip(): item for at, item in listed}
        figures[end] = own
    return figures


def print_history(days: Sequence[Day]) -> None:
    fits = {day.valuation_date: fitted_figures(day.result) for day in days if day.result}
    keys = list(dict.fromkeys(key for fit in fits.values() for own in fit.values() for key in own))
    rows = []
    for day in days:
        if not day.result:
            rows.append([str(day.valuation_date), "failed", *[""] * (len(keys) + 1)])
            continue
        for at, (end, own) in enumerate(fits[day.valuation_date].items()):
            cells = [fixed(2)(own[key]) if key in own else "-" for key in keys]
            worst = fixed(3)(_worst_residual(day.result, end))
            rows.append(["" if at else str(day.valuation_date), tenor_label(end), *cells, worst])
    headers = [key.replace(" ", "\n", 1) for key in keys]
    table(["Date", "Maturity", *headers, "Largest\nresidual"], rows)
    say()
    say("Correlations are in percent. Residuals are in bp, and leave out a 0-100% quote.")
    for day in days:
        if day.error:
            say()
            say(f"{day.valuation_date} failed: {day.error}")


def _worst_residual(result: PriceResult, end: Maturity) -> float:
    fitted = (c for c in result.contracts if c.maturity == end and c.label != "0-100%")
    return max((abs(contract.residual_bp or 0.0) for contract in fitted), default=0.0)

"""Results as CSV: one row a contract, or one a contract and name for risk."""

import csv
import io
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from cdoprice.report.text import inert
from cdoprice.results.prices import BY_NAME, PriceResult
from cdoprice.results.records import record

LAST_COLUMNS = ("quoted_upfront", "time_step_error_bp", "contract", "maturity")
"""These go after the others, whose places scripts rely on."""
_BY_STRIKE = "correlation_delta_by_strike"


def contract_rows(result: PriceResult, **leading: Any) -> Iterator[dict[str, Any]]:
    for contract in result.contracts:
        fields = {"contract" if key == "name" else key: v for key, v in record(contract).items()}
        for strike, delta in fields.pop(_BY_STRIKE, {}).items():
            fields[f"{_BY_STRIKE}_{strike:g}"] = delta
        yield {**leading, "deal": result.deal, "method": result.method, **fields}


def price_rows(result: PriceResult, **leading: Any) -> Iterator[dict[str, Any]]:
    """In a plain price, the columns about the notional that is left follow those of the terms."""
    for row in contract_rows(result, **leading):
        late = () if "method_error_bp" in row else ("outstanding", "accrued", "standard_error_bp")
        yield dict(sorted(row.items(), key=lambda column: column[0] in late))


def name_rows(result: PriceResult) -> Iterator[dict[str, Any]]:
    for row in contract_rows(result):
        lists = {key: row.pop(key) for key in BY_NAME if key in row}
        for at, name in enumerate(result.names or ()):
            yield {**row, "name": name, **{key: values[at] for key, values in lists.items()}}


def as_csv(rows: Iterable[Mapping[str, Any]], columns: Sequence[str] = ()) -> str:
    """With ``columns`` given, only those are written, and no header."""
    out, given = io.StringIO(), list(rows)
    writer = csv.writer(out, lineterminator="\n")
    if not columns:
        columns = list(dict.fromkeys(key for row in given for key in row))
        columns.sort(key=lambda key: (key.startswith(_BY_STRIKE), key in LAST_COLUMNS))
        writer.writerow(map(_cell, columns))
    writer.writerows([_cell(row.get(key)) for key in columns] for row in given)
    return out.getvalue()


def _cell(value: Any) -> Any:
    if isinstance(value, list):
        return " ".join(map(str, value))
    return inert(value) if isinstance(value, str) else value

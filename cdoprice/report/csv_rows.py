"""Write results as CSV, with a row for each contract, or for each contract and name in risk."""

import csv
import io
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from cdoprice.report.text import escape_formula
from cdoprice.results.prices import BY_NAME, BY_SECTOR, PriceResult
from cdoprice.results.records import record

LAST_COLUMNS = ("quoted_upfront", "time_step_error_bp", "contract", "maturity")
"""These columns come last, because scripts rely on the positions of the others."""
_METHOD_COLUMNS = ("method_seconds", "poisson_share", "gauss_share")
"""In ``compare`` these follow even the last columns, for the same reason."""
_NEWEST_COLUMNS = ("average_life", "error_noise_bp")
"""These follow all others, in every command."""
_BY_STRIKE = "correlation_delta_by_strike"


def contract_rows(result: PriceResult, **leading: Any) -> Iterator[dict[str, Any]]:
    """Yield a row for each contract. Each row starts with the ``leading`` columns."""
    for contract in result.contracts:
        fields = {"contract" if key == "name" else key: v for key, v in record(contract).items()}
        # These have a row for each period, so only ``price --cashflows`` can write them.
        fields.pop("cashflows", None)
        for strike, delta in fields.pop(_BY_STRIKE, {}).items():
            fields[f"{_BY_STRIKE}_{strike:g}"] = delta
        yield {**leading, "deal": result.deal, "method": result.method, **fields}


def price_rows(result: PriceResult, **leading: Any) -> Iterator[dict[str, Any]]:
    """Yield the rows of ``price``, with their columns in the order that scripts rely on.

    Without --check, the outstanding notional, the accrued premium and the standard error follow the
    other figures.
    """
    for row in contract_rows(result, **leading):
        late_columns = (
            () if "method_error_bp" in row else ("outstanding", "accrued", "standard_error_bp")
        )
        yield dict(sorted(row.items(), key=lambda column: column[0] in late_columns))


def name_rows(result: PriceResult) -> Iterator[dict[str, Any]]:
    """Yield the rows of ``risk``, one for each contract and name."""
    for row in contract_rows(result):
        by_name = {key: row.pop(key) for key in BY_NAME if key in row}
        for at, name in enumerate(result.names or ()):
            yield {**row, "name": name, **{key: values[at] for key, values in by_name.items()}}


def sector_rows(result: PriceResult) -> Iterator[dict[str, Any]]:
    """Yield the rows of a tape's ``risk``: one for each tranche, and each sector if it has any."""
    for row in contract_rows(result):
        by_sector = {key: row.pop(key) for key in BY_SECTOR if key in row}
        if not by_sector:
            yield row
        for sector in by_sector.get(BY_SECTOR[0], ()):
            yield {**row, "sector": sector, **{key: by_sector[key][sector] for key in by_sector}}


def as_csv(rows: Iterable[Mapping[str, Any]], columns: Sequence[str] = ()) -> str:
    """Return the rows as CSV. With ``columns``, only those are written, and there is no header."""
    out, all_rows = io.StringIO(), list(rows)
    writer = csv.writer(out, lineterminator="\n")
    if not columns:
        columns = list(dict.fromkeys(key for row in all_rows for key in row))
        columns.sort(key=lambda key: (key.startswith(_BY_STRIKE), key in LAST_COLUMNS))
        columns.sort(key=lambda key: (key in _NEWEST_COLUMNS, key in _METHOD_COLUMNS))
        writer.writerow(map(_format_cell, columns))
    writer.writerows([_format_cell(row.get(key)) for key in columns] for row in all_rows)
    return out.getvalue()


def _format_cell(value: Any) -> Any:
    if isinstance(value, list):
        return " ".join(map(str, value))
    return escape_formula(value) if isinstance(value, str) else value

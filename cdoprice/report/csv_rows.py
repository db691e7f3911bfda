"""Results as CSV: one row a contract, or one a contract and name for risk."""

import csv
import io
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from cdoprice.pricing.results import PriceResult
from cdoprice.report.records import record
from cdoprice.report.text import inert

BY_NAME = ("intensity_delta", "spread_delta", "jump_to_default")


def contract_rows(result: PriceResult, **leading: Any) -> Iterator[dict[str, Any]]:
    for contract in result.contracts:
        yield {**leading, "deal": result.deal, "method": result.method, **record(contract)}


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
        writer.writerow(map(_cell, columns))
    writer.writerows([_cell(row.get(key)) for key in columns] for row in given)
    return out.getvalue()


def _cell(value: Any) -> Any:
    if isinstance(value, list):
        return " ".join(map(str, value))
    return inert(value) if isinstance(value, str) else value

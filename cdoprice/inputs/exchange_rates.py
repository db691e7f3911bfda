"""Read exchange rates from a mapping, from text such as ``EURUSD=1.1``, or from a table."""

import re
from collections.abc import Iterator, Mapping
from datetime import date
from math import isfinite
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

from cdoprice.errors import DealError
from cdoprice.inputs.tables.cells import bare_label, is_blank
from cdoprice.inputs.tables.headers import TableKind
from cdoprice.inputs.tables.reader import read_table
from cdoprice.inputs.tables.settings import TableSource
from cdoprice.inputs.tables.table import Log, Table
from cdoprice.terms.numbers import parse_number
from cdoprice.terms.ranges import Range

_PAIR = re.compile(r"([A-Z]{3})[ /._-]?([A-Z]{3})(?: CURNCY| RATE| SPOT|=X)?")
_MAJOR_CURRENCIES = {"USD", "EUR", "GBP", "JPY", "CHF", "CAD", "AUD"}
_POSITIVE = Range(0, 1e9, open_low=True)
_HEADERS = {
    **dict.fromkeys(("date", "asof", "asofdate", "valuationdate", "businessdate", "day"), "date"),
    **dict.fromkeys(("pair", "currencypair", "ccypair", "ticker", "symbol"), "pair"),
    **dict.fromkeys(("rate", "fx", "fxrate", "exchangerate", "spot", "mid", "close"), "rate"),
}

Pair = tuple[str, str]


class ExchangeQuote(NamedTuple):
    """One unit of the ``pair``'s first currency buys ``rate`` of its second.

    A quote with no ``day`` holds on every day. ``where`` is its source, for messages.
    """

    pair: Pair
    day: date | None
    rate: float
    where: str


def read_exchange_quotes(source: Any, warnings: list[str]) -> Iterator[ExchangeQuote]:
    """Yield the quotes in a mapping, a text, a file, a DataFrame, or a list of any of these."""
    if source is None:
        return
    if isinstance(source, Mapping):
        for pair, rate in source.items():
            yield _typed_quote(str(pair), str(rate))
    elif isinstance(source, str) and re.match(r"[^.\\]{0,12}=", source):
        pair, _, rate = source.partition("=")
        yield _typed_quote(pair, rate)
    elif isinstance(source, list | tuple) and not _is_list_of_rows(source):
        for part in source:
            yield from read_exchange_quotes(part, warnings)
    elif isinstance(source, int | float):
        raise DealError("a rate needs its pair of currencies, as in EURUSD=1.1", "fx")
    else:
        if getattr(getattr(source, "index", None), "inferred_type", "") in ("date", "datetime64"):
            source = source.rename_axis("date").reset_index()
        origin = TableSource(Path(source) if isinstance(source, str | PathLike) else source)
        yield from _table_quotes(read_table(origin, _EXCHANGE_RATES, Log(warnings, [])))


def _is_list_of_rows(parts: Any) -> bool:
    """Return whether a list holds the rows of one table, as opposed to several sources."""
    return bool(parts) and all(
        isinstance(part, Mapping) and any(bare_label(str(key)) in _HEADERS for key in part)
        for part in parts
    )


def _parse_pair(text: str) -> Pair | None:
    """Return the two currencies of a text such as ``EURUSD`` or ``EUR/USD``, or None."""
    match = _PAIR.fullmatch(text.strip().upper())
    return (match[1], match[2]) if match and match[1] != match[2] else None


def _header_pair(label: str) -> Pair | None:
    """Return the pair that heads a column. A word of six letters, such as Source, is not one."""
    pair = _parse_pair(label)
    return pair if pair and not _MAJOR_CURRENCIES.isdisjoint(pair) else None


def _typed_quote(pair_text: str, rate_text: str) -> ExchangeQuote:
    if (pair := _parse_pair(pair_text)) is None:
        raise DealError(f"'{pair_text}' is not a pair of currencies, as in EURUSD=1.1", "fx")
    try:
        rate = parse_number(rate_text)
    except ValueError as error:
        raise DealError(f"{pair_text}: {error}", "fx") from None
    if not (isfinite(rate) and rate > 0):
        raise DealError(f"{pair_text}: an exchange rate must be above 0, not {rate_text}", "fx")
    return ExchangeQuote(pair, None, rate, "fx")


def _score_header(cells: list[str]) -> int:
    meanings = {_HEADERS.get(bare_label(cell)) for cell in cells}
    pairs = sum(_header_pair(cell) is not None for cell in cells)
    return 2 * pairs + 2 * ({"pair", "rate"} <= meanings)


_EXCHANGE_RATES = TableKind(
    "exchange rates", _score_header, "date, and a pair such as EURUSD", plain=True
)


def _table_quotes(table: Table) -> Iterator[ExchangeQuote]:
    """Yield the quotes of a table that has a column for each pair, or columns pair and rate."""
    meanings = [_HEADERS.get(bare_label(label), "") for label in table.labels]
    columns = {meaning: meanings.index(meaning) for meaning in meanings if meaning}
    pairs = {at: pair for at, label in enumerate(table.labels) if (pair := _header_pair(label))}
    used = {*(pairs or (columns["pair"], columns["rate"])), columns.get("date")}
    if unused := [label for at, label in enumerate(table.header) if label and at not in used]:
        table.warn(f"these columns were not read: {', '.join(unused)}")
    days = table.dates(columns["date"]) if "date" in columns else [None] * len(table.rows)
    for row, day in zip(table.rows, days, strict=True):
        line, cells = row
        row_pairs = pairs
        if not pairs:
            if (pair := _parse_pair(cells[columns["pair"]])) is None:
                raise table.error("expected a pair such as EURUSD", line, columns["pair"])
            row_pairs = {columns["rate"]: pair}
        for at, pair in row_pairs.items():
            if not is_blank(cells[at]):
                yield ExchangeQuote(pair, day, table.number(row, at, _POSITIVE), table.where(line))

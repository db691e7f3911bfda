"""Decide what each column of a table of tranche quotes holds."""

import re
from collections.abc import Collection, Mapping
from typing import NamedTuple

from cdoprice.errors import DealError
from cdoprice.inputs.tables import spellings
from cdoprice.inputs.tables.account import duplicate_column_error
from cdoprice.inputs.tables.cells import COUPON, SPAN, bare_label, span_points
from cdoprice.inputs.tables.headers import TableKind
from cdoprice.inputs.tables.settings import Meaning
from cdoprice.inputs.tables.table import Table
from cdoprice.terms.dates import TENOR, parse_tenor

POINTS = ("attach", "detach")
KINDS = spellings.TRANCHE_PAYMENTS.first_choices
Span = tuple[float, float]


class Column(NamedTuple):
    """What a column holds. Its header may limit it to one tranche's ``span``, or one ``tenor``."""

    key: str
    span: Span | None = None
    tenor: float | None = None


def meaning(label: str) -> Column:
    """Return what a column with this header holds. The key is empty if it is not recognised."""
    bare = COUPON.sub(" ", label[:200].lower())
    tenor, rest = TENOR.search(bare), TENOR.sub(" ", bare)
    if (span := span_points(rest)) is None:
        if kind := KINDS.get(bare_label(rest).removesuffix("mid")):
            return Column(kind, None, parse_tenor(tenor[0]) if tenor else None)
        return Column(spellings.QUOTES.key(bare_label(bare)))
    words = re.findall(r"[a-z]+", SPAN.sub(" ", rest))
    default_kind = "spread" if "bp" in words else ""
    kind = next((KINDS[word] for word in words if word in KINDS), default_kind)
    if {"bid", "ask", "offer"}.intersection(words):
        kind = ""
    return Column(kind, span, parse_tenor(tenor[0]) if tenor else None)


def _key_and_part(label: str) -> Meaning:
    """Return a header's key, and the tranche and tenor to which it is limited, if any."""
    key, span, tenor = meaning(label)
    return key, (span, tenor) if span or tenor else None


def _score_header(cells: list[str]) -> int:
    """Return a row's score as the header of quotes: 0 if it is not one, and 1 if in doubt."""
    columns = {column for cell in cells if (column := meaning(cell)).key}
    keys = [column.key for column in columns]
    has_quotes = any(key in KINDS.values() or key.startswith("index") for key in keys)
    # A pool has names, tenors and spreads too, but no points.
    has_points = any(
        c.span or c.key in (*POINTS, "span") or c.key.startswith("index") for c in columns
    )
    if not has_quotes:
        return 0
    return len(keys) if has_points else 1


QUOTES = TableKind(
    "quotes",
    _score_header,
    "columns such as Attach, Detach, Tenor, Running and Upfront, "
    "or such as 0-3% Upfront and 7-10% Spread",
    meaning=_key_and_part,
    meanings=(*spellings.TRANCHE_PAYMENTS.meanings, *spellings.QUOTES.meanings),
)


def _rank(label: str) -> int:
    """Return 0 for a first choice of header and 1 for a second, such as a tenor beside a date."""
    spelling = bare_label(label)
    return int(spelling in ("tenor", "term") or spellings.QUOTES.is_second_choice(spelling))


def find_quote_columns(table: Table, series_columns: Collection[int]) -> dict[Column, int]:
    """Return the position of each recognised column. Two first choices for one are an error."""
    columns: dict[Column, int] = {}
    for position in sorted(
        range(len(table.labels)), key=lambda position: _rank(table.labels[position])
    ):
        column = meaning(table.labels[position])
        if not column.key or (position in series_columns and column.key != "name"):
            continue
        first = columns.setdefault(column, position)
        if first != position and _rank(table.labels[first]) == _rank(table.labels[position]) == 0:
            raise duplicate_column_error(
                table, table.header[first], table.header[position], column.key
            )
        if first != position:
            table.use(position, f"not used, as {table.header[first]} gives the same")
    return columns


def find_index_column(table: Table, columns: Mapping[Column, int]) -> tuple[str, int]:
    """Return the kind of the index's quotes, and their column.

    A composite has both a price and a spread. Its price is read, since that needs no recovery.
    """
    kinds = ("spread_bp", "price", "upfront")
    choices = [
        (kind, position)
        for kind in kinds
        if (position := columns.get(Column(f"index {kind}"))) is not None
    ]

    def preference(choice: tuple[str, int]) -> tuple[int, bool]:
        kind, position = choice
        rank = _rank(table.labels[position])
        return rank, rank > 0 and kind != "price"

    choices.sort(key=preference)
    if not choices and not any(c.span or c.key in (*POINTS, "span") for c in columns):
        plain = {"price": "price", "spread_bp": "spread", "upfront": "upfront"}
        choices = [
            (kind, position)
            for kind, key in plain.items()
            if (position := columns.get(Column(key))) is not None
        ]
    if not choices or columns.get(Column("maturity")) is None:
        advice = table.advice("columns", {"tenor" if choices else "index price": "YOUR HEADER"})
        cause = f"expected the columns Tenor, and Index or Index price; to name yours, {advice}"
        raise DealError(cause, where=table.source)
    for _, position in choices[1:]:
        table.use(position, f"not used, as {table.header[choices[0][1]]} gives the index's quote")
    return choices[0]


def group_payment_columns(
    columns: Mapping[Column, int],
) -> dict[tuple[Span | None, float | None], dict[str, int]]:
    """Return the columns that make up each of a row's quotes, by the span and tenor they name.

    A coupon column that names no tranche serves them all. If each row holds one quote, the only
    group is under ``(None, None)``.
    """
    groups: dict[tuple[Span | None, float | None], dict[str, int]] = {}
    for column, position in columns.items():
        if column.key in KINDS.values():
            groups.setdefault(column[1:], {})[column.key] = position
    shared = groups.pop((None, None), {})
    column_of_coupons = shared.get("coupon", shared.get("running"))
    coupon = {} if column_of_coupons is None else {"coupon": column_of_coupons}
    return {key: coupon | group for key, group in groups.items()} or {(None, None): shared}

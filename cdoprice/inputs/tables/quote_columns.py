"""What each column of a table of quotes means."""

import re
from collections.abc import Collection, Mapping
from typing import NamedTuple

from cdoprice.errors import DealError
from cdoprice.inputs.tables import spellings
from cdoprice.inputs.tables.account import both_give
from cdoprice.inputs.tables.cells import COUPON, SPAN, bare_label, span_points
from cdoprice.inputs.tables.headers import Kind
from cdoprice.inputs.tables.settings import Meaning
from cdoprice.inputs.tables.table import Table
from cdoprice.terms.dates import TENOR, parse_tenor

POINTS = ("attach", "detach")
KINDS = spellings.TRANCHE_PAYMENTS.first_choices
Span = tuple[float, float]


class Column(NamedTuple):
    """The column may hold the quotes of one ``span``, or at one ``tenor``, or both."""

    key: str
    span: Span | None = None
    tenor: float | None = None


def meaning(label: str) -> Column:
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
    key, span, tenor = meaning(label)
    return key, (span, tenor) if span or tenor else None


def _recognise(cells: list[str]) -> int:
    columns = {column for cell in cells if (column := meaning(cell)).key}
    keys = [column.key for column in columns]
    quoted = any(key in KINDS.values() or key.startswith("index") for key in keys)
    # A pool has names, tenors and spreads too, but no points.
    placed = any(c.span or c.key in (*POINTS, "span") or c.key.startswith("index") for c in columns)
    if not quoted:
        return 0
    return len(keys) if placed else 1


QUOTES = Kind(
    "quotes",
    _recognise,
    "columns such as Attach, Detach, Tenor, Running and Upfront, "
    "or such as 0-3% Upfront and 7-10% Spread",
    meaning=_key_and_part,
    meanings=(*spellings.TRANCHE_PAYMENTS.meanings, *spellings.QUOTES.meanings),
)


def _rank(label: str) -> int:
    """Of two columns with one meaning, the lower rank is read: a maturity date before a tenor."""
    spelling = bare_label(label)
    return int(spelling in ("tenor", "term") or spellings.QUOTES.is_second_choice(spelling))


def find_quote_columns(table: Table, series_columns: Collection[int]) -> dict[Column, int]:
    columns: dict[Column, int] = {}
    for at in sorted(range(len(table.labels)), key=lambda at: _rank(table.labels[at])):
        column = meaning(table.labels[at])
        if not column.key or (at in series_columns and column.key != "name"):
            continue
        first = columns.setdefault(column, at)
        if first != at and _rank(table.labels[first]) == _rank(table.labels[at]) == 0:
            raise both_give(table, table.header[first], table.header[at], column.key)
        if first != at:
            table.use(at, f"not used, as {table.header[first]} gives the same")
    return columns


def find_index_column(table: Table, columns: Mapping[Column, int]) -> tuple[str, int]:
    """Return the kind of the index's quotes, and their column.

    A composite has both a price and a spread. Its price is read, since that needs no recovery.
    """
    kinds = ("spread_bp", "price", "upfront")
    choices = [
        (kind, at) for kind in kinds if (at := columns.get(Column(f"index {kind}"))) is not None
    ]

    def preference(choice: tuple[str, int]) -> tuple[int, bool]:
        kind, position = choice
        rank = _rank(table.labels[position])
        return rank, rank > 0 and kind != "price"

    choices.sort(key=preference)
    if not choices and not any(c.span or c.key in (*POINTS, "span") for c in columns):
        plain = {"price": "price", "spread_bp": "spread", "upfront": "upfront"}
        choices = [
            (kind, at)
            for kind, key in plain.items()
            if (at := columns.get(Column(key))) is not None
        ]
    if not choices or columns.get(Column("maturity")) is None:
        advice = table.advice("columns", {"tenor" if choices else "index price": "YOUR HEADER"})
        cause = f"expected the columns Tenor, and Index or Index price; to name yours, {advice}"
        raise DealError(cause, where=table.source)
    for _, at in choices[1:]:
        table.use(at, f"not used, as {table.header[choices[0][1]]} gives the index's quote")
    return choices[0]


def group_payment_columns(
    columns: Mapping[Column, int],
) -> dict[tuple[Span | None, float | None], dict[str, int]]:
    """The columns that make up each of a row's quotes."""
    groups: dict[tuple[Span | None, float | None], dict[str, int]] = {}
    for column, at in columns.items():
        if column.key in KINDS.values():
            groups.setdefault(column[1:], {})[column.key] = at
    shared = groups.pop((None, None), {})
    column_of_coupons = shared.get("coupon", shared.get("running"))
    coupon = {} if column_of_coupons is None else {"coupon": column_of_coupons}
    return {key: coupon | own for key, own in groups.items()} or {(None, None): shared}

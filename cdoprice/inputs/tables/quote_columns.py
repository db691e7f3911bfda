"""What each column of a table of quotes means."""

import re
from typing import NamedTuple

from cdoprice.inputs.tables import spellings
from cdoprice.inputs.tables.cells import COUPON, SPAN, bare_label, span_points
from cdoprice.inputs.tables.headers import Kind
from cdoprice.inputs.tables.settings import Meaning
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
    kind = next((KINDS[word] for word in words if word in KINDS), "spread" * ("bp" in words))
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
    return (len(keys) if placed else 1) if quoted else 0


QUOTES = Kind(
    "quotes",
    _recognise,
    "columns such as Attach, Detach, Tenor, Running and Upfront, "
    "or such as 0-3% Upfront and 7-10% Spread",
    meaning=_key_and_part,
    meanings=(*spellings.TRANCHE_PAYMENTS.meanings, *spellings.QUOTES.meanings),
)

"""What each column of a table of trades means: a core term, a stated term, or only a label."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from cdoprice import limits
from cdoprice.errors import DealError
from cdoprice.inputs.tables import spellings, trade_words
from cdoprice.inputs.tables.account import (
    duplicate_column_error,
    ignore_advice,
    nearest_spelling,
    unexplained_columns,
)
from cdoprice.inputs.tables.cells import bare_label, is_blank, span_points
from cdoprice.inputs.tables.headers import TableKind
from cdoprice.inputs.tables.settings import column_name
from cdoprice.inputs.tables.table import Table
from cdoprice.notices import listed
from cdoprice.products import PRODUCTS
from cdoprice.terms.indices import parse_index

SIGNED_NOTIONALS = {"protection_bought": ("buy", "sell"), "protection_sold": ("sell", "buy")}
"""A column of signed notionals: the side of a positive one, and of a negative one."""
_CORE = (
    *("id", "market", "type", "attach", "detach", "span", "name", "rank"),
    *("maturity", "running_bp", "notional", "side", *SIGNED_NOTIONALS),
)
_MAY_REPEAT = ("id", "market")
_SECOND_COLUMN = {"name": "alias", "type": "description", "expiry": "option"}
"""What a column is for when another already gives its meaning."""
_TENORS = ("tenor", "term")
_OTHER_MEANINGS = {
    "side": ("risk|credit", "give the side of protection, which is the opposite of risk's"),
    "notional": ("curr?ent|outstanding|remaining", "give the original notional"),
}


def _meaning(label: str) -> str:
    """Return the term that a header gives. A product's own term goes by its own name."""
    spelling = bare_label(label)
    own_terms = (key for key in product_terms() if bare_label(key) == spelling)
    return next(own_terms, "") or spellings.TRADES.key(spelling)


def product_terms() -> list[str]:
    """Return the terms of registered products that are not among the core columns."""
    return [key for product in PRODUCTS.values() for key in product.terms if key not in _CORE]


def _recognise(cells: list[str]) -> int:
    meanings = set(map(_meaning, cells)) - {""}
    return len(meanings) if len(meanings.intersection(_CORE)) > 2 else 0


TRADES = TableKind(
    "trades",
    _recognise,
    "id, attach, detach, maturity, running_bp, notional and side",
    loose=True,
    most_rows=lambda _: limits.TRADES,
    meaning=lambda label: (_meaning(label), None),
    meanings=spellings.TRADES.meanings,
)


class TradeColumns(NamedTuple):
    """The places of a table's columns, by what they are for.

    ``core`` has the one column for each term that every trade is built from. ``stated`` has the
    columns for each further term, such as a status or a currency. ``kept`` has, by header, every
    column that goes into the results as the user wrote it.
    """

    core: dict[str, int]
    stated: dict[str, list[int]]
    kept: dict[str, int]


def trade_columns(table: Table) -> TradeColumns:
    """Return the columns by their meaning. Raises if one that every trade needs is missing."""
    core, stated = dict[str, int](), dict[str, list[int]]()
    for at in sorted(range(len(table.labels)), key=lambda at: _rank(table.labels[at])):
        label, key = table.labels[at], _meaning(table.labels[at])
        if key in _OTHER_MEANINGS and re.search(_OTHER_MEANINGS[key][0], label.lower()):
            advice = table.advice("columns", {key: table.printed[at]})
            raise table.error(f"{_OTHER_MEANINGS[key][1]}; if this is it, {advice}", 0, at)
        if key not in _CORE:
            if key := key or _meaning_by_content(table, at):
                stated.setdefault(key, []).append(at)
        elif core.setdefault(key, at) != at:
            if second_meaning := _SECOND_COLUMN.get(key) or _SECOND_COLUMN.get(bare_label(label)):
                stated.setdefault(second_meaning, []).append(at)
            elif key not in _MAY_REPEAT and not _rank(label):
                raise duplicate_column_error(table, table.header[core[key]], table.header[at], key)
    _use_strike_as_tranche(table, core, stated)
    for at in stated.get("unwind_date", []):
        # In ISDA's words, the termination date is the maturity.
        if "maturity" not in core and bare_label(table.labels[at]) == "terminationdate":
            core["maturity"] = at
            stated["unwind_date"].remove(at)
    _check_required(table, core)
    for key, at in core.items():
        table.use(at, key.replace("span", "attach and detach").replace("_bp", " coupon"))
    for key, places in stated.items():
        table.uses.update(dict.fromkeys(places, key.replace("_", " ")))
    return TradeColumns(core, stated, _kept(table, core))


def _rank(label: str) -> int:
    """Return a header's rank among those with the same meaning.

    Of two columns with one meaning, the lower rank is read: a maturity date before a tenor.
    """
    spelling = bare_label(label)
    if spelling in _TENORS:
        return 2
    return int(spelling == "expiry" or spellings.TRADES.is_second_choice(spelling))


def _meaning_by_content(table: Table, column: int) -> str:
    """Return the term that a column with an unknown header plainly gives, or an empty string."""
    spelling = bare_label(table.labels[column])
    meaning = spellings.TRADES.meaning(spelling)
    if column in table.uses or spellings.TRADES.is_exact(spelling) or meaning == "other":
        return ""
    texts = {cells[column] for _, cells in table.rows if not is_blank(cells[column])}
    words = set(map(bare_label, texts))
    # A book or a desk may be called CDX IG, so a known label needs a series as well.
    indices = [(parse_index(text), not meaning and len(text) > len("MAIN")) for text in texts]
    for key, is_plain in (
        ("dead_word", words & trade_words.PLAINLY_DEAD),
        ("option", words & trade_words.OPTION_WORDS),
        ("seniority", words & trade_words.TIER_CODES),
        ("day_count", words & trade_words.DAY_COUNTS.keys() - {"30360", "360360"}),
        ("currency", texts and {text.upper() for text in texts} <= trade_words.CURRENCIES),
        (
            "index",
            any(name.is_known and (name.series or is_branded) for name, is_branded in indices),
        ),
    ):
        if is_plain:
            return key
    return ""


def _use_strike_as_tranche(
    table: Table, core: dict[str, int], stated: dict[str, list[int]]
) -> None:
    """Take a Strike column as the tranche's points if it holds spans, as some desks write it."""
    for at in stated.get("option", []) if core.keys().isdisjoint(("span", "detach")) else ():
        is_strike = bare_label(table.labels[at]) == "strike"
        if is_strike and all(
            is_blank(cells[at]) or span_points(cells[at]) for _, cells in table.rows
        ):
            core["span"] = at
            stated["option"].remove(at)
            return


def _check_required(table: Table, core: dict[str, int]) -> None:
    """Raise ``DealError`` if a required column is missing, or two give the notional."""
    signed = [key for key in SIGNED_NOTIONALS if key in core]
    if len(amounts := [core[key] for key in ("notional", *signed) if key in core]) > 1:
        raise duplicate_column_error(
            table, table.header[amounts[0]], table.header[amounts[1]], "the notional"
        )
    required = ("maturity", "running_bp", *(() if signed else ("notional", "side")))
    if not (missing := [key for key in required if key not in core]):
        return
    cause = f"has no column for {' or '.join(missing)}; "
    if missing == ["side"] and any(is_negative(row[1][core["notional"]]) for row in table.rows):
        name = table.printed[core["notional"]]
        cause += "if a positive notional is protection bought, "
        cause += f"{table.advice('columns', {'protection_bought': name})}, or else protection_sold"
    else:
        cause += f"to name yours, {table.advice('columns', dict.fromkeys(missing, 'YOUR HEADER'))}"
    raise DealError(cause, where=table.source)


def is_negative(amount: str) -> bool:
    """Return whether an amount has a minus sign or an accountant's brackets."""
    return bool(re.match(r"[^\d]*[-(\u2013].*\d|.*\d-$", amount[:60]))


def _kept(table: Table, core: dict[str, int]) -> dict[str, int]:
    """Return the columns that are carried into the results as labels, by name.

    A column with a second-choice header is kept too, so that ``--by`` knows it.
    """
    kept: dict[str, int] = {}
    for at, label in enumerate(table.labels):
        is_core = at in core.values() and not spellings.TRADES.is_second_choice(bare_label(label))
        if not is_core and (table.header[at] or any(cells[at] for _, cells in table.rows)):
            name = column_name(table.header, at)
            kept[f"{name} (column {at + 1})" if name in kept else name] = at
    return kept


def label_columns(table: Table, columns: TradeColumns) -> list[str]:
    """Return the headers of the columns that have no bearing on any value."""
    used = {*columns.core.values(), *(at for places in columns.stated.values() for at in places)}
    return [name for name, at in columns.kept.items() if at not in used]


def report_labels(table: Table, columns: TradeColumns) -> None:
    """Warn, in one line, of the labels whose headers are not known to be harmless."""
    if unknown := unexplained_columns(table, spellings.TRADES):
        names = listed((_with_hint(table, at) for at in unknown), 10)
        table.warn(
            f"kept only as labels, with no bearing on any value: {names}; "
            f"to say so, {ignore_advice(table, unknown)}"
        )
    _report_dead_words(table, [at for at in columns.kept.values() if at not in table.uses])


def _with_hint(table: Table, column: int) -> str:
    near = nearest_spelling(table, column, spellings.TRADES)
    return f"'{column_name(table.header, column)}'" + f" (did you mean {near}?)" * bool(near)


def _report_dead_words(table: Table, labels: Sequence[int]) -> None:
    """Warn if a label says that a trade is dead, as a comment may be the only sign of that."""
    for column in labels:
        for line, cells in table.rows:
            if not trade_words.PLAINLY_DEAD.isdisjoint(cells[column].lower().split()):
                cause = f"'{cells[column][:40]}' was not acted on, so the trade is valued; "
                table.warn(
                    f"{cause}if that is right, {ignore_advice(table, [column])}", line, column
                )
                break

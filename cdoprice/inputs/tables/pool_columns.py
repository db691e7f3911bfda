"""Decide what each column of a pool's table holds."""

import re
from collections.abc import Collection
from contextlib import suppress
from functools import lru_cache

from cdoprice import limits
from cdoprice.errors import DealError
from cdoprice.inputs.tables import spellings
from cdoprice.inputs.tables.account import duplicate_column_error
from cdoprice.inputs.tables.cells import bare_label, is_blank, is_numeric
from cdoprice.inputs.tables.headers import TableKind
from cdoprice.inputs.tables.table import Table
from cdoprice.terms.dates import TENOR, Maturity, date_order, parse_maturity, parse_tenor
from cdoprice.terms.numbers import is_number
from cdoprice.terms.ranges import CREDIT

Columns = dict[str, dict[Maturity | None, int]]
"""The columns of each portfolio key, by tenor. A column with no tenor is under None."""

_ALTERNATIVES = (tuple(CREDIT), ("correlation", "loading"))
_DATE = re.compile(
    r"(?<!\d)\d{1,4}[-/. ]?(?:\d\d?|[a-z]{3,9})[-/. ]?\d{2,4}(?!\d)"
    r"|(?:mar|jun|sep|dec)[a-z]*[ '/-]*\d{2,4}"
)
_YEARS = re.compile(r"[1-3]?\d(\.\d+)?", re.A)
_ADVICE_BY_WORD = {
    "upfront": "a pool takes one kind of quote, which its header names",
    "short": "a pool holds only long names",
    "defaulted": "list such names under portfolio.defaulted",
}
_LABELS_OF_OTHER_TABLES = {"attach", "attachment", "detach", "detachment", "side"}


@lru_cache(maxsize=4096)
def _meaning(label: str, order: str = "") -> tuple[str, Maturity | None]:
    """Return a column's portfolio key, or an empty string, and its tenor or date if it has one."""
    bare, tenor = label[:200].lower(), None
    if re.search(r"chg|change|delta|\u03b4", bare):
        return "", None
    if (match := _DATE.search(bare)) and not TENOR.search(bare):
        with suppress(ValueError):
            tenor = parse_maturity(match[0], order)
    elif match := TENOR.search(bare):
        tenor = parse_tenor(match[0])
    word = bare_label(bare if tenor is None or not match else bare.replace(match[0], " "))
    key = spellings.POOL.key(word) or spellings.POOL.key(word.removesuffix("s"))
    key = key if word else "spread_bp"
    if tenor is None:
        return key if word or "mid" in bare else "", None
    return (key, tenor) if key in CREDIT else ("", None)


def _score_header(cells: list[str]) -> int:
    """Return a row's score as the header of a pool: 0 if it is not one, and 1 if in doubt."""
    meanings = {_meaning(cell, "dmy") for cell in cells} - {("", None), ("sector", None)}
    keys = {key for key, _ in meanings} - {"maturity"}
    if not keys - {"date", "tenor"} or (
        len(keys) == 1 and keys != {"names"} and any(map(is_number, cells))
    ):
        return 0
    pillars = [tenor for _, tenor in meanings if tenor is not None]
    # A row such as 'Tenor, 5Y' is a setting above the table, or a row of a transposed one.
    if len(pillars) == 1 and len(keys) == 2:
        keys -= {"tenor", "date"}
    if (len(keys) == 1 and len(pillars) < 2) or _LABELS_OF_OTHER_TABLES.intersection(
        map(bare_label, cells)
    ):
        return 1
    return 1000 * len(keys) + len(meanings)


def _most_rows(labels: list[str]) -> int:
    """Return the limit on rows, which is higher if each name can have several."""
    stacked = {"date", "tenor", "maturity"}.intersection(_meaning(label)[0] for label in labels)
    return limits.TABLE_ROWS if stacked else limits.NAMES


def _has_quotes(labels: list[str]) -> bool:
    """Return whether a header has a column of intensities or of CDS quotes."""
    return any(_meaning(label, "dmy")[0] in CREDIT or _YEARS.fullmatch(label) for label in labels)


POOL = TableKind(
    "pool",
    _score_header,
    "columns such as Name, Nominal, Recovery, Intensity or 5Y",
    most_rows=_most_rows,
    meaning=lambda label: _meaning(label, "dmy"),
    meanings=spellings.POOL.meanings,
    suffices=_has_quotes,
)


def pool_columns(table: Table, overridden: Collection[str]) -> Columns:
    """Return the columns to read, without those that the deal's own keys replace."""
    columns, order = Columns(), date_order(table.labels)
    for column, label in sorted(enumerate(table.labels), key=lambda c: _is_second_choice(c[1])):
        key, tenor = _meaning(label, order)
        if _is_second_choice(label) and _has_column(columns, key, tenor):
            continue
        if not key and _meaning(label, "dmy")[0]:
            raise table.error("the date has two readings; write it as YYYY-MM-DD", 0, column)
        by_tenor = columns.setdefault(key, {}) if key else {}
        if _has_column(columns, key, tenor):
            if key == "nominal" and bare_label(table.labels[by_tenor[None]]) == "weight":
                table.use(by_tenor[None], f"not used, as {table.header[column]} gives the same")
                by_tenor[None] = column
                continue
            if key in ("names", "maturity", "sector") or bare_label(label) == "weight":
                table.use(column, f"not used, as {table.header[by_tenor[None]]} gives the same")
                continue
            other = table.header[by_tenor.get(tenor, next(iter(by_tenor.values())))]
            raise duplicate_column_error(table, other, table.header[column], key)
        by_tenor[tenor] = column
    _add_unlabelled(table, columns, overridden)
    if "lgd" in columns and ("recovery" not in columns or table.is_declared(columns["lgd"][None])):
        columns["recovery"] = columns["lgd"]
    columns.pop("lgd", None)
    replaced = {
        *overridden,
        *(key for keys in _ALTERNATIVES if not set(keys).isdisjoint(overridden) for key in keys),
    }
    for key in replaced & columns.keys() - {"names"}:
        table.uses.update(dict.fromkeys(columns.pop(key).values(), "replaced by a key of the deal"))
    _keep_one_kind(table, columns)
    return columns


def _is_second_choice(label: str) -> bool:
    """Return whether this header is read only if no better one has the same meaning."""
    return spellings.POOL.is_second_choice(bare_label(TENOR.sub(" ", label[:200])))


def _has_column(columns: Columns, key: str, tenor: Maturity | None) -> bool:
    """Return whether a column already gives this key at this tenor."""
    by_tenor = columns.get(key, {})
    return bool(by_tenor) and (tenor is None or tenor in by_tenor or None in by_tenor)


def name_columns(table: Table) -> list[int]:
    """Return every column that names the company, such as its ticker and its full name."""
    return [at for at, label in enumerate(table.labels) if _meaning(label)[0] == "names"]


def is_lgd(table: Table, column: int) -> bool:
    """Return whether the column of recoveries holds losses given default instead."""
    return _meaning(table.labels[column])[0] == "lgd"


def _add_unlabelled(table: Table, columns: Columns, overridden: Collection[str]) -> None:
    """Add the columns that no header explains: names under a blank header, and bare tenors."""
    first = table.rows[0][1][0]
    over_tenors = bool(table.label_lines) and columns.get("tenor") == {None: 0}
    if (
        "names" not in columns
        and (over_tenors or not table.header[0])
        and first
        and not is_numeric(first)
    ):
        columns["names"] = columns.pop("tenor") if over_tenors else {None: 0}
    years = {at: float(label) for at, label in enumerate(table.labels) if _YEARS.fullmatch(label)}
    if years and CREDIT.keys().isdisjoint({*columns, *overridden}):
        columns["spread_bp"] = {tenor: at for at, tenor in years.items()}
        table.warn(
            "columns headed by a number were read as spreads at that many years; write 5Y to say so"
        )


def check_other_columns(table: Table, quote_columns: list[int]) -> None:
    """Check the unused columns for signs that a row has been misread.

    A name quoted only in an unused column is an error. A word such as 'short' or 'defaulted' gives
    a warning.
    """
    for column in (at for at in range(len(table.header)) if at not in table.uses):
        is_quote = quote_columns and _meaning(table.labels[column])[0] in CREDIT
        for line, cells in table.rows:
            if (
                is_quote
                and not is_blank(cells[column])
                and all(is_blank(cells[at]) for at in quote_columns)
            ):
                raise table.error(
                    "a pool takes one kind of quote; convert this name's", line, column
                )
            if advice := _ADVICE_BY_WORD.get(cells[column].lower()):
                table.warn(f"'{cells[column]}' was not acted on; {advice}", line, column)
                table.use(column, "not used")
                break


def _keep_one_kind(table: Table, columns: Columns) -> None:
    """Keep the columns of only one kind of quote.

    A kind that the user names in ``columns`` comes first. Otherwise intensities and par spreads
    come before the quotes that need a coupon.
    """
    kinds = [key for key in CREDIT if key in columns]
    declared = [key for key in kinds if any(map(table.is_declared, columns[key].values()))]
    if not declared and kinds[:2] == ["intensity", "spread_bp"]:
        advice = table.advice(
            "columns", {"ignore": [table.printed[at] for at in columns["intensity"].values()]}
        )
        cause = f"the table has both intensities and spreads; to use the spreads, {advice}"
        raise DealError(cause, where=table.source)
    kinds.sort(key=lambda key: key not in declared)
    for key in kinds[1:]:
        del columns[key]

"""``portfolio.file``: a table with one name a row."""

import re
from collections import Counter
from collections.abc import Collection
from contextlib import suppress
from datetime import date
from difflib import get_close_matches
from math import isclose
from pathlib import Path
from typing import Any

import numpy as np

from cdoprice import limits
from cdoprice.errors import DealError
from cdoprice.inputs.numbers import is_number, parse_number
from cdoprice.inputs.tables.table import Row, Table, read_table
from cdoprice.terms.dates import parse_tenor
from cdoprice.terms.ranges import CREDIT, PER_NAME

_COLUMNS = {
    "names": "name ticker company issuer entity referenceentity obligor companyname",
    "nominal": "nominal notional weight exposure amount",
    "recovery": "recovery recoveryrate rr",
    "intensity": "intensity hazard hazardrate defaultintensity",
    "spread_bp": "spread cds cdsspread parspread",
    "conventional_spread_bp": "conventionalspread quotedspread convspread",
    "upfront": "upfront pointsupfront puf",
    "coupon_bp": "coupon runningcoupon",
    "correlation": "correlation",
    "loading": "loading",
    "tenor": "tenor term",
    "date": "date asof asofdate valuationdate tradedate",
}
_ALTERNATIVES = (tuple(CREDIT), ("correlation", "loading"))
_MEANINGS = {word: key for key, words in _COLUMNS.items() for word in words.split()}
_TENOR = re.compile(r"\d+(?:[.,]\d+)?[ _-]?(?:years?|yrs?|y|months?|m)(?![a-z])")
_UNIT = re.compile(r"[(\[].*?[)\]]|(?<![a-z])(in )?(bps?|pct|percent)$")
_NO_QUOTE = re.compile(r"|-+|#?n/?a|n\.a\.|nan|null", re.IGNORECASE)
_TOTAL = re.compile(r"(\w+ |sub)?totals?:?|sum:?|average:?", re.IGNORECASE)


def _meaning(label: str) -> tuple[str, float | None]:
    """A column's key, or an empty string; and its tenor, if it has one."""
    bare = label[:200].lower()
    tenor = _TENOR.search(bare)
    word = re.sub(r"[\W_]", "", _UNIT.sub("", _TENOR.sub("", bare).strip("_ ")))
    key = _MEANINGS.get(word, _MEANINGS.get(word.removesuffix("s"), "")) if word else "spread_bp"
    if tenor is None:
        return key if word else "", None
    return (key, parse_tenor(tenor[0])) if key in CREDIT else ("", None)


def _recognise(cells: list[str]) -> int:
    keys = [key for cell in cells[:1000] if (key := _meaning(cell)[0])]
    alone = len(keys) == 1 and (keys[0] in ("date", "tenor") or any(map(is_number, cells)))
    return 0 if alone else len(keys)


def read_pool_table(
    path: Path, overridden: Collection[str], day: date | None, warnings: list[str]
) -> dict[str, Any]:
    """The columns by portfolio key, but for those that the deal sets itself."""
    table = read_table(path, _recognise, warnings)
    if table is None:
        cause = "no header row; expected columns such as Name, Nominal, Recovery, Intensity or 5Y"
        raise DealError(cause, where=str(path))
    columns = _columns(table, warnings)
    table = table._replace(rows=[row for row in table.rows if not _is_total(table, row, warnings)])
    if not table.rows:
        raise DealError("the table has no names", where=table.source)
    if "tenor" in columns:
        _apply_tenor(table, columns, columns.pop("tenor")[None])
    dated = next(iter(columns.pop("date", {}).values()), None)
    replaced = {
        *overridden,
        *(key for keys in _ALTERNATIVES if not set(keys).isdisjoint(overridden) for key in keys),
    }
    wanted = {key: places for key, places in columns.items() if key not in replaced}
    _keep_one_kind(table, wanted, overridden, warnings)
    if dated is not None:
        if day is None:
            _values(table, wanted, [])  # A bad column is the more useful thing to hear of.
        table = table.on_date(dated, day, warnings)
    limits.within(len(table.rows), limits.NAMES, "names", where=table.source)
    lines = [f"{table.source}:{line}" for line, _ in table.rows]
    return {"companies": len(lines), "lines": lines, **_values(table, wanted, warnings)}


def _keep_one_kind(
    table: Table,
    columns: dict[str, dict[float | None, int]],
    overridden: Collection[str],
    warnings: list[str],
) -> None:
    """Intensities and par spreads come before the quotes that need a coupon."""
    kinds = [key for key in CREDIT if key in columns]
    if kinds[:2] == ["intensity", "spread_bp"]:
        raise DealError("the table has both intensities and spreads; keep one", where=table.source)
    needs_coupon = {"conventional_spread_bp", "upfront"}.intersection(kinds[:1] or overridden)
    for key in [*kinds[1:], *([] if needs_coupon else ["coupon_bp"])]:
        for column in columns.pop(key, {}).values():
            warnings.append(f"{table.source}: the column '{table.header[column]}' is not used")


def _columns(table: Table, warnings: list[str]) -> dict[str, dict[float | None, int]]:
    """Each key's columns, by tenor."""
    columns: dict[str, dict[float | None, int]] = {}
    for column, label in enumerate(table.header):
        key, tenor = _meaning(label)
        if not key:
            near = get_close_matches(label.lower(), _MEANINGS, 1, 0.75)
            if label and (near or is_number(table.rows[0][1][column])):
                hint = f"; did you mean {near[0]}?" if near else ""
                warnings.append(f"{table.source}: the column '{label}' is not used{hint}")
            continue
        places = columns.setdefault(key, {})
        if places and (tenor is None or tenor in places or None in places):
            if key == "names":
                continue
            other = table.header[places.get(tenor, next(iter(places.values())))]
            raise DealError(f"the columns {other} and {label} both give {key}", where=table.source)
        places[tenor] = column
    return columns


def _apply_tenor(table: Table, columns: dict[str, dict[float | None, int]], column: int) -> None:
    """A Tenor column belongs to the quotes, if their own header names none."""
    for key in CREDIT:
        if None in columns.get(key, {}):
            tenor = parse_tenor(table.rows[0][1][column])
            for line, cells in table.rows:
                if tenor is None or parse_tenor(cells[column]) != tenor:
                    cause = "give one row a name, with a column for each tenor, such as 1Y and 5Y"
                    raise table.error(cause, line, column)
            columns[key] = {tenor: columns[key][None]}


def _is_total(table: Table, row: Row, warnings: list[str]) -> bool:
    """A last row with such a label, or with none. A company may be called Total, though."""
    line, cells = row
    if line < table.rows[-1][0] - 3:
        return False
    labelled = any(_TOTAL.fullmatch(cell) for cell in cells)
    unnamed = any(
        first and not is_number(first) and not cell
        for first, cell in zip(table.rows[0][1], cells, strict=True)
    )
    gaps = any(first and not cell for first, cell in zip(table.rows[0][1], cells, strict=True))
    if (labelled and gaps) or ((labelled or unnamed) and _adds_up(table, row)):
        warnings.append(f"{table.source}:{line}: a row of totals was skipped")
        return True
    if labelled or (
        unnamed and row is table.rows[-1] and not any(map(str.isalpha, "".join(cells)))
    ):
        warnings.append(f"{table.source}:{line}: this row was read as a company; is it a total?")
    return False


def _adds_up(table: Table, row: Row) -> bool:
    """Whether one of the row's cells is the sum of those above it."""
    above = [cells for line, cells in table.rows if line < row[0]]
    for column in zip(*above, row[1], strict=True) if len(above) > 1 else ():
        with suppress(ValueError):
            *parts, total = (parse_number(cell, table.decimal) for cell in column)
            if total > max(parts) and isclose(sum(parts), total, rel_tol=1e-3):
                return True
    return False


def _values(
    table: Table, columns: dict[str, dict[float | None, int]], warnings: list[str]
) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for key, places in columns.items():
        if key == "names":
            found[key] = [cells[places[None]] or f"row {line}" for line, cells in table.rows]
            name, count = Counter(found[key]).most_common(1)[0]
            if count > 1:
                warnings.append(
                    f"{table.source}: {name} has {count} rows; each is a name of its own"
                )
        elif None in places:
            found[key] = np.array(
                [table.number(r, places[None], PER_NAME[key]) for r in table.rows]
            )
        else:
            found["tenors"] = np.array(list(places))
            found[key] = np.array([_term(table, row, places.values(), key) for row in table.rows])
            if gaps := int(np.isnan(found[key]).sum()):
                warnings.append(
                    f"{table.source}: {gaps} missing quotes; those curves skip the tenor"
                )
    return found


def _term(table: Table, row: Row, columns: Collection[int], key: str) -> list[float]:
    missing = [key != "intensity" and bool(_NO_QUOTE.fullmatch(row[1][c])) for c in columns]
    if all(missing):
        raise table.error("the row has no spread at any tenor", row[0], next(iter(columns)))
    return [
        np.nan if gap else table.number(row, column, PER_NAME[key])
        for column, gap in zip(columns, missing, strict=True)
    ]

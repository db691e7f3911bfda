"""The table under a header, cut out from the notes and the other blocks around it."""

import re
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from itertools import groupby

from cdoprice import limits
from cdoprice.errors import DealError
from cdoprice.inputs.tables.cells import Row, Sheet, bare_label, filled, is_blank, is_numeric
from cdoprice.inputs.tables.headers import Header, Kind
from cdoprice.inputs.tables.notes import stated_multiple
from cdoprice.inputs.tables.settings import find_columns
from cdoprice.inputs.tables.table import Table
from cdoprice.inputs.tables.totals import is_total

_SETTING = re.compile(
    r"(base)?correlation|recovery(rate)?|maturity|(interest|discount)?rate|\w*date|asof|coupon|"
    r"notional|attach\w*|detach\w*|index\w*"
)
_SAMPLE = 200


def own_columns(table: Table, header: Header, rows: Sequence[Row], kind: Kind) -> list[int]:
    """Empty columns divide a sheet into blocks. Those that fill the same rows are one table."""
    labels, sample = header.labels, [cells for _, cells in rows[:_SAMPLE]]
    used = [
        bool(label) or any(any(cells[at : at + 1]) for cells in sample)
        for at, label in enumerate(labels)
    ]
    blocks = [
        list(run) for is_used, run in groupby(range(len(labels)), used.__getitem__) if is_used
    ]
    blocks = [block for block in blocks if any(labels[at] for at in block)]

    if len(blocks) == 1:
        return blocks[0]

    def score(columns: list[int]) -> int:
        return kind.score([labels[at] for at in columns])

    def lines(block: list[int]) -> set[int]:
        parts = ((line, cells[block[0] : block[-1] + 1]) for line, cells in rows[:_SAMPLE])
        return {
            line
            for line, part in parts
            if any(part) and not is_note(part) and not any(map(is_total, part))
        }

    main = max(blocks, key=score)
    columns, own = list(main), lines(main)
    for block in (block for block in blocks if block is not main):
        theirs, adds = lines(block), score(columns + block) > score(columns)
        all_known = all(score([*columns, at]) > score(columns) for at in block)
        if theirs == own or all_known or (adds and len(theirs ^ own) <= len(theirs | own) / 5):
            columns += block
        else:
            names = ", ".join(labels[at] for at in block if labels[at])
            why = f"the block beside the table ({names}) fills other rows, so it was not read; "
            if adds:
                why += "if it belongs, delete the empty column; "
            elif score(block) > 1:
                why += "if it belongs, move it under the table; "
            advice = table.advice("columns", {"ignore": [labels[at] for at in block if labels[at]]})
            ignored = find_columns(labels, kind.settings.ignore)
            is_declared = all(at in ignored for at in block if labels[at])
            table.skip(0, f"{why}to leave it out, {advice}", warn=not is_declared)
    return sorted(columns)


def report_cells_outside(
    table: Table, header: Header, rows: Sequence[Row], columns: list[int]
) -> None:
    """Warn of cells beside the table's rows that stand under no header."""
    first, last = columns[0], columns[-1]
    if any(header.labels[:first]) or any(header.labels[last + 1 :]):
        return  # They belong to a block beside the table, which has its own warning.
    for line, cells in rows:
        outside = [*cells[:first], *cells[last + 1 :]]
        if any(outside) and filled(cells[first : last + 1]) > 1:
            text = next(filter(None, outside))[:40]
            table.skip(line, f"'{text}' stands beside the table, under no header, and was not read")
            return


def own_rows(
    table: Table, sheet: Sheet, header: Header, columns: list[int], kind: Kind
) -> list[Row]:
    """Down to the next block, without repeated headers and notes."""
    printed = [cells for _, cells in sheet.rows[header.first : header.last + 1]]
    width, reach = max(map(len, printed)), max(columns) + 1
    repeats = [_cut(cells, columns, reach) for cells in printed]
    rows: list[Row] = []
    previous, after_gap, numeric = sheet.rows[header.last][0], False, list[int]()
    for line, whole in _unmerged(sheet, header):
        if not any(cells := _cut(whole, columns, reach)):
            continue
        after_gap = after_gap or line > previous + 1
        previous, count = line, filled(cells)
        if (
            cells in repeats
            or not "".join(cells).strip("-=_ ")
            or (count == 1 and cells[0].startswith("#") and not is_blank(cells[0]))
        ):
            table.skip(line, "a repeated header, a rule or a comment", warn=False)
        elif count == 1 and len(columns) > 1 and (is_note(cells) or _gives_unit(cells)):
            _skip_note(table, line, "".join(cells), "note")
        elif after_gap and rows and count > 1 and _starts_block(cells, numeric, kind):
            table.skip(
                line,
                "another block starts here, and was not read; "
                "if it belongs to the table, delete the empty row above it",
            )
            break
        else:
            if sheet.separator and (fault := _fault(whole, width)):
                if not kind.loose:
                    raise DealError(fault, where=table.where(line))
                table.faults[line] = fault
            rows.append((line, cells))
            numeric = numeric or [at for at, cell in enumerate(cells) if is_numeric(cell)]
            after_gap = after_gap and count == 1
    # Lone phrases at the foot of the table are footnotes.
    while (
        filled(table.header) > 1
        and rows
        and filled(rows[-1][1]) == 1
        and " " in "".join(rows[-1][1])
    ):
        line, cells = rows.pop()
        _skip_note(table, line, "".join(cells), "footnote")
    return rows


def _skip_note(table: Table, line: int, text: str, kind: str) -> None:
    if stated_multiple(text) == 1:
        table.skip(line, f"'{text}' was taken for a {kind}, and skipped")
    else:
        table.skip(line, f"'{text}' gives the unit of the amounts", warn=False)


def _unmerged(sheet: Sheet, header: Header) -> list[Row]:
    """Return the rows under the header, with a merged cell's text in every row that it covers."""
    rows = sheet.rows[header.last + 1 :]
    if not sheet.merged:
        return rows
    rows = [(line, list(cells)) for line, cells in rows]
    lines, count = [line for line, _ in rows], 0
    for first, last, column in sheet.merged:
        covered = rows[bisect_left(lines, first) : bisect_right(lines, last)]
        if not covered or covered[0][0] != first or column >= len(covered[0][1]):
            continue
        count += len(covered) * (column + 1)
        limits.within(count, 10 * limits.TABLE_CELLS, "merged cells", where=sheet.source)
        for _, cells in covered[1:]:
            cells += [""] * (column + 1 - len(cells))
            cells[column] = covered[0][1][column]
    return rows


def _cut(cells: list[str], columns: list[int], reach: int) -> list[str]:
    cells = cells + [""] * (reach - len(cells))
    return cells[:reach] if len(columns) == reach else [cells[at] for at in columns]


def is_note(cells: Sequence[str]) -> bool:
    """One cell, which is no company's name."""
    text = "".join(cells)
    return filled(cells) == 1 and (
        ": " in text or text.count(" ") > 6 or text[0] == "*" or text[-1] == ":"
    )


def _gives_unit(cells: Sequence[str]) -> bool:
    return " " in (text := "".join(cells)) and stated_multiple(text) > 1


def _starts_block(cells: list[str], numeric: list[int], kind: Kind) -> bool:
    """Words where the table has numbers, or a setting and its value."""
    if (
        filled(cells) == 2
        and not kind.loose
        and _SETTING.fullmatch(bare_label(next(filter(None, cells))))
    ):
        return True
    said = [cells[at] for at in numeric if not is_blank(cells[at])]
    return bool(said) and not any(map(_is_value, said))


def _is_value(cell: str) -> bool:
    """A tenor can head a column."""
    return is_numeric(cell) and cell[-1] not in "yY"


def _fault(cells: list[str], width: int) -> str:
    if any(cells[width : width + 1]):
        return f"the row has more cells than the header's {width}; is a comma unquoted?"
    if any("\n" in cell and cell.count(",") >= width for cell in cells):
        return "a quotation mark is not closed, at or before this line"
    return ""

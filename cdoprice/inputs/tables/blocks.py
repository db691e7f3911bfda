"""Cut the table under a header out from the notes and the other blocks on its sheet."""

import re
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from itertools import groupby

from cdoprice import limits
from cdoprice.errors import DealError
from cdoprice.inputs.tables.cells import Row, Sheet, bare_label, count_filled, is_blank, is_numeric
from cdoprice.inputs.tables.headers import Header, TableKind
from cdoprice.inputs.tables.notes import stated_multiple
from cdoprice.inputs.tables.settings import find_columns
from cdoprice.inputs.tables.table import Table
from cdoprice.inputs.tables.totals import is_total

_SETTING = re.compile(
    r"(base)?correlation|recovery(rate)?|maturity|(interest|discount)?rate|\w*date|asof|coupon|"
    r"notional|attach\w*|detach\w*|index\w*"
)
_SAMPLE_ROWS = 200


def find_table_columns(
    table: Table, header: Header, rows: Sequence[Row], kind: TableKind
) -> list[int]:
    """Return the columns of the sheet that belong to the table, and report the others.

    Empty columns divide a sheet into blocks. The block with the best header is the table. Another
    block joins it if it fills the same rows, if all its headers are recognised, or if it improves
    the header and fills nearly the same rows.
    """
    labels, sample = header.labels, [cells for _, cells in rows[:_SAMPLE_ROWS]]
    used = [
        bool(label) or any(any(cells[column : column + 1]) for cells in sample)
        for column, label in enumerate(labels)
    ]
    blocks = [
        list(run) for is_used, run in groupby(range(len(labels)), used.__getitem__) if is_used
    ]
    blocks = [block for block in blocks if any(labels[column] for column in block)]

    if len(blocks) == 1:
        return blocks[0]

    def score(columns: list[int]) -> int:
        return kind.score([labels[column] for column in columns])

    def filled_lines(block: list[int]) -> set[int]:
        parts = ((line, cells[block[0] : block[-1] + 1]) for line, cells in rows[:_SAMPLE_ROWS])
        return {
            line
            for line, part in parts
            if any(part) and not is_note(part) and not any(map(is_total, part))
        }

    main_block = max(blocks, key=score)
    columns, main_lines = list(main_block), filled_lines(main_block)
    for block in (block for block in blocks if block is not main_block):
        block_lines, improves_header = filled_lines(block), score(columns + block) > score(columns)
        all_known = all(score([*columns, column]) > score(columns) for column in block)
        if (
            block_lines == main_lines
            or all_known
            or (
                improves_header
                and len(block_lines ^ main_lines) <= len(block_lines | main_lines) / 5
            )
        ):
            columns += block
        else:
            names = ", ".join(labels[column] for column in block if labels[column])
            cause = f"the block beside the table ({names}) fills other rows, so it was not read; "
            if improves_header:
                cause += "if it belongs, delete the empty column; "
            elif score(block) > 1:
                cause += "if it belongs, move it under the table; "
            advice = table.advice(
                "columns", {"ignore": [labels[column] for column in block if labels[column]]}
            )
            ignored = find_columns(labels, kind.settings.ignore)
            is_declared = all(column in ignored for column in block if labels[column])
            table.skip(0, f"{cause}to leave it out, {advice}", warn=not is_declared)
    return sorted(columns)


def report_cells_outside(
    table: Table, header: Header, rows: Sequence[Row], columns: list[int]
) -> None:
    """Warn of cells beside the table's rows that stand under no header."""
    first, last = columns[0], columns[-1]
    if any(header.labels[:first]) or any(header.labels[last + 1 :]):
        return  # They belong to a block beside the table, which has its own warning.
    for line, cells in rows:
        if first == 0 and len(cells) <= last + 1:
            continue
        outside = [*cells[:first], *cells[last + 1 :]]
        if any(outside) and count_filled(cells[first : last + 1]) > 1:
            text = next(filter(None, outside))[:40]
            table.skip(line, f"'{text}' stands beside the table, under no header, and was not read")
            return


def find_table_rows(
    table: Table, sheet: Sheet, header: Header, columns: list[int], kind: TableKind
) -> list[Row]:
    """Return the table's rows, down to the next block, without repeated headers and notes."""
    printed = [cells for _, cells in sheet.rows[header.first : header.last + 1]]
    width, reach = max(map(len, printed)), max(columns) + 1
    header_rows = [_pick_cells(cells, columns, reach) for cells in printed]
    rows: list[Row] = []
    previous_line, after_gap, numeric_columns = sheet.rows[header.last][0], False, list[int]()
    for line, all_cells in _fill_merged_cells(sheet, header):
        is_full = len(all_cells) == width == len(columns) > 1 and all(all_cells)
        if is_full and numeric_columns and line == previous_line + 1 and not after_gap:
            # Nearly every row of a long table is like this, and needs few of the tests below.
            text = "".join(all_cells)
            if text.strip("-=_ ") and "\n" not in text and all_cells not in header_rows:
                rows.append((line, all_cells.copy()))
                previous_line = line
                continue
        if not any(cells := _pick_cells(all_cells, columns, reach)):
            continue
        after_gap = after_gap or line > previous_line + 1
        previous_line, filled_count = line, count_filled(cells)
        if (
            cells in header_rows
            or not "".join(cells).strip("-=_ ")
            or (filled_count == 1 and cells[0].startswith("#") and not is_blank(cells[0]))
        ):
            table.skip(line, "a repeated header, a rule or a comment", warn=False)
        elif filled_count == 1 and len(columns) > 1 and (is_note(cells) or _gives_unit(cells)):
            _skip_note(table, line, "".join(cells), "note")
        elif (
            after_gap and rows and filled_count > 1 and _starts_block(cells, numeric_columns, kind)
        ):
            table.skip(
                line,
                "another block starts here, and was not read; "
                "if it belongs to the table, delete the empty row above it",
            )
            break
        else:
            if sheet.separator and (fault := _find_csv_fault(all_cells, width)):
                if not kind.loose:
                    raise DealError(fault, where=table.where(line))
                table.faults[line] = fault
            rows.append((line, cells))
            numeric_columns = numeric_columns or [
                column for column, cell in enumerate(cells) if is_numeric(cell)
            ]
            after_gap = after_gap and filled_count == 1
    # Lone phrases at the foot of the table are footnotes.
    while (
        count_filled(table.header) > 1
        and rows
        and count_filled(rows[-1][1]) == 1
        and " " in "".join(rows[-1][1])
    ):
        line, cells = rows.pop()
        _skip_note(table, line, "".join(cells), "footnote")
    return rows


def _skip_note(table: Table, line: int, text: str, kind: str) -> None:
    """Record a skipped note, with a warning unless it only gives the unit of the amounts."""
    if stated_multiple(text) == 1:
        table.skip(line, f"'{text}' was taken for a {kind}, and skipped")
    else:
        table.skip(line, f"'{text}' gives the unit of the amounts", warn=False)


def _fill_merged_cells(sheet: Sheet, header: Header) -> list[Row]:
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


def _pick_cells(cells: list[str], columns: list[int], reach: int) -> list[str]:
    """Return the row's cells in these columns. A short row is first padded to ``reach`` cells."""
    cells = cells + [""] * (reach - len(cells))
    return cells[:reach] if len(columns) == reach else [cells[column] for column in columns]


def is_note(cells: Sequence[str]) -> bool:
    """Return whether the row is a single cell that reads as a remark, and not as a company."""
    text = "".join(cells)
    return count_filled(cells) == 1 and (
        ": " in text or text.count(" ") > 6 or text[0] == "*" or text[-1] == ":"
    )


def _gives_unit(cells: Sequence[str]) -> bool:
    """Return whether the row is a phrase such as 'Amounts in millions'."""
    return " " in (text := "".join(cells)) and stated_multiple(text) > 1


def _starts_block(cells: list[str], numeric_columns: list[int], kind: TableKind) -> bool:
    """Return whether a row after a gap starts another block.

    It does if it has words where the table has numbers, or if it is a setting and its value.
    """
    if (
        count_filled(cells) == 2
        and not kind.loose
        and _SETTING.fullmatch(bare_label(next(filter(None, cells))))
    ):
        return True
    filled_cells = [cells[column] for column in numeric_columns if not is_blank(cells[column])]
    return bool(filled_cells) and not any(map(_is_value, filled_cells))


def _is_value(cell: str) -> bool:
    """Return whether the cell is a number. A tenor such as 5Y is not, as it can head a column."""
    return is_numeric(cell) and cell[-1] not in "yY"


def _find_csv_fault(cells: list[str], width: int) -> str:
    """Return what is wrong with a text file's row that was split badly, or an empty string."""
    if any(cells[width : width + 1]):
        return f"the row has more cells than the header's {width}; is a comma unquoted?"
    if "\n" in "".join(cells) and any("\n" in cell and cell.count(",") >= width for cell in cells):
        return "a quotation mark is not closed, at or before this line"
    return ""

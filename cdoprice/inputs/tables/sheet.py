"""Turn a text file, a workbook, a DataFrame or a list of mappings into sheets of text."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from functools import cache
from itertools import islice
from pathlib import Path
from typing import Any

from cdoprice import limits
from cdoprice.errors import DealError, suggestion
from cdoprice.inputs.files import decode, file_and_sheet, read_bytes
from cdoprice.inputs.tables.cells import Row, Sheet, Vet, cell_text, filled_rows
from cdoprice.inputs.tables.other_formats import refuse_other_formats
from cdoprice.terms.frames import is_frame

_SEPARATORS = (",", ";", "\t", "|", " ")
_SAMPLE_ROWS, _SAMPLE_CHARACTERS = 200, 200_000
_FILLED_LINE = re.compile(r"\w[^\n]*")


def read_sheets(
    content: Any, score: Callable[[list[Row]], int], check_length: Vet, warnings: list[str]
) -> list[Sheet]:
    """Return the sheets of a table's source, or only the one that ``FILE#SHEET`` names.

    A text file is split at the separator that gives its first rows the highest ``score``.
    """
    if not isinstance(content, Path):
        return [_from_python(content)]
    path, sheet_name = file_and_sheet(content)
    data, source = read_bytes(path), str(path)
    if not data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        text = decode(data, source, warnings)
        refuse_other_formats(text, source)
        return [_from_text(text, source, score, check_length)]
    from cdoprice.inputs.tables.workbooks import workbook_sheets

    sheets = workbook_sheets(data, source, check_length)
    chosen = [name for name in sheets if name.casefold() == sheet_name.casefold()]
    if sheet_name and not chosen:
        raise DealError(
            f"has no sheet {sheet_name}; {suggestion(sheet_name, sheets)}", where=source
        )
    return [sheets[name] for name in chosen or sheets]


def _from_text(
    text: str, source: str, score: Callable[[list[Row]], int], check_length: Vet
) -> Sheet:
    """Return a text file as a sheet, split at the separator that suits it best."""

    @cache
    def score_separator(separator: str) -> int:
        head: list[Row] = []
        with suppress(DealError):  # The full reading below reports a broken row.
            head.extend(
                islice(_csv_rows(text[:_SAMPLE_CHARACTERS], separator, source), _SAMPLE_ROWS)
            )
        return score(head)

    present = [mark for mark in _SEPARATORS if mark == "," or mark in text[:_SAMPLE_CHARACTERS]]
    # Spaces also stand inside headers and after commas, so they part cells only as a last resort.
    candidates = [mark for mark in present if mark != " " and score_separator(mark) > 1]
    lines = text[:_SAMPLE_CHARACTERS].strip().splitlines()[:_SAMPLE_ROWS]
    candidates = candidates or [
        mark for mark in ",;\t|" if all(mark in line for line in lines) and lines
    ]
    separator = max(candidates or present, key=score_separator)
    if text.count("\n") > limits.NAMES:
        count = sum(1 for _ in islice(_FILLED_LINE.finditer(text), 2 * limits.TABLE_ROWS))
        check_length(source, _csv_rows(text[:_SAMPLE_CHARACTERS], separator, source), count)
    between_values = re.compile(rf"[^\n{separator}][{separator}]")
    if text.count(separator) > limits.TABLE_CELLS and any(
        islice(between_values.finditer(text), limits.TABLE_CELLS, None)
    ):
        raise DealError(
            f"the table is over the limit of {limits.TABLE_CELLS:,} cells", where=source
        )
    return Sheet(source, list(_csv_rows(text, separator, source)), separator)


def _csv_rows(text: str, separator: str, source: str) -> Iterator[Row]:
    """Yield the rows that are not empty, each with its line number."""
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    try:
        for cells in reader:
            if separator == " " and "".join(cells).startswith(("#", "//")):
                continue
            if any(cells) and any(stripped := list(map(str.strip, cells))):
                yield reader.line_num, stripped
    except csv.Error as error:
        raise DealError(f"not valid CSV: {error}", where=f"{source}:{reader.line_num}") from None


def _from_python(content: Any) -> Sheet:
    """Return a DataFrame or a list of mappings as a sheet, with its rows numbered from 1.

    A frame's index becomes a column, unless it only counts the rows.
    """
    rows: Iterable[Iterable[Any]]
    if is_frame(content):
        limits.within(content.size, limits.TABLE_CELLS, "cells", where="DataFrame")
        has_labelled_index = any(content.index.names) or content.index.dtype.kind not in "iu"
        index_labels = [name or "" for name in content.index.names] if has_labelled_index else []
        labels = (
            " ".join(map(cell_text, c)) if isinstance(c, tuple) else c for c in content.columns
        )
        source, header = "DataFrame", [*index_labels, *labels]
        frame = content.reset_index(drop=not has_labelled_index, allow_duplicates=True)
        rows = frame.astype(object).mask(frame.isna(), "").itertuples(index=False, name=None)
    elif isinstance(content, list | tuple) and all(isinstance(row, Mapping) for row in content):
        source, header = "rows", list(dict.fromkeys(key for row in content for key in row))
        rows = ([row.get(key) for key in header] for row in content)
    else:
        raise DealError(
            f"expected a file, a DataFrame or a list of mappings, not a {type(content).__name__}"
        )
    numbered = enumerate(list(map(cell_text, row)) for row in (header, *rows))
    return Sheet(source, filled_rows(numbered, source))

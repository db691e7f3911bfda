"""A tranche's attachment and detachment points, in a table of quotes or of trades.

A bare point above 1 is percent. One of 1 or less could be a fraction too, so the other rows
decide. A row that they decide for against its own look gets a warning or an error.
"""

from collections.abc import Mapping

from cdoprice.errors import DealError
from cdoprice.inputs.tables.cells import SPAN, Row, span_points
from cdoprice.inputs.tables.table import Table
from cdoprice.notices import listed
from cdoprice.terms.ranges import FRACTION

_AS_PERCENT = {"%": 1, "bp": 0.01, "fraction": 100}


class TranchePoints:
    """Reads each row's points from the ``columns`` attach and detach, or else from span."""

    def __init__(self, table: Table, columns: Mapping[str, int]) -> None:
        self._table, self._columns = table, columns
        self._bare_detach = table.derive("detachments", self._bare_detachments)
        in_percent = table.derive(
            "in percent", lambda: sum(point > 1 for point in self._bare_detach.values())
        )
        self._has_percent = in_percent > 0
        self.unit = "%" if 2 * in_percent >= len(self._bare_detach) > 0 else ""
        self._units_in_doubt: dict[int, str] = {}
        self._in_percent: dict[str, tuple[float, float]] = {}

    def _bare_detachments(self) -> dict[int, float]:
        """Return, by line, each detachment point that is written with no unit."""
        table, points = self._table, {}
        if (column := self._columns.get("span")) is not None and not table.unit(column):
            for line, cells in table.rows:
                if "%" not in cells[column] and (span := SPAN.search(cells[column][:200])):
                    points[line] = float(span[2].replace(",", "."))
        if "detach" in self._columns:
            points |= table.bare_numbers(self._columns["detach"])
        return points

    def are_given(self, row: Row) -> bool:
        """Return whether the row has a tranche's points."""
        detach, span = (
            row[1][self._columns[k]] if k in self._columns else "" for k in ("detach", "span")
        )
        return bool(detach or span_points(span))

    def read(self, row: Row) -> tuple[float, float]:
        """Return the row's attachment and detachment points, as fractions."""
        table, columns = self._table, self._columns
        if {"attach", "detach"} <= columns.keys() and (
            "span" not in columns or row[1][columns["detach"]]
        ):
            self._check_unit(row, columns["detach"])
            attach, detach = (
                table.number(row, columns[key], FRACTION, self.unit) for key in ("attach", "detach")
            )
            self._check_span_agrees(row, attach, detach)
            return attach, detach
        if (column := columns.get("span")) is None:
            advice = table.advice("columns", {"tranche": "YOUR HEADER"})
            cause = "a tranche needs the columns Attach and Detach, or Tranche; to name yours, "
            raise DealError(cause + advice, where=table.where(row[0]))
        text = row[1][column]
        if text in self._in_percent:
            return self._in_percent[text]
        if (span := span_points(text, "%")) is None:
            raise table.error(f"'{text}' is not a tranche such as 3-7%", row[0], column)
        self._check_unit(row, column)
        unit = "%" if "%" in text else table.unit(column) or self.unit
        if not unit:  # Alone, 0-1 is the first percent; among fractions it is the whole pool.
            is_first_percent = span == (0, 0.01) and set(self._bare_detach.values()) == {1}
            unit = "%" if span[1] > 0.01 or is_first_percent else "fraction"
            if span == (0, 0.01) or row[0] in self._units_in_doubt:
                self._units_in_doubt[row[0]] = unit
        low, high = (float(f"{point * _AS_PERCENT[unit]:.15g}") for point in span)
        if "%" in text:
            self._in_percent[text] = low, high
        return low, high

    def _check_unit(self, row: Row, column: int) -> None:
        """Refuse a point that looks like a fraction among percent, and note one in doubt."""
        table, (line, cells) = self._table, row
        point = self._bare_detach.get(line, 2)
        if self.unit and point < 1:
            advice = table.unit_advice(self._point_columns(), "percent")
            cause = f"'{cells[column]}' may be a fraction, but the other points are in percent; "
            raise table.error(f"{cause}write it with a % sign, or {advice}", line, column)
        if point <= 1 and self._has_percent:
            self._units_in_doubt[line] = self.unit

    def _check_span_agrees(self, row: Row, attach: float, detach: float) -> None:
        """Raise if the row's Tranche cell differs from its Attach and Detach."""
        column = self._columns.get("span")
        if column is None or not (span := span_points(row[1][column], "%")):
            return
        scales = (1, 100)
        if not any(abs(k * span[0] - attach) + abs(k * span[1] - detach) < 1e-9 for k in scales):
            cause = f"'{row[1][column]}' differs from the row's attachment and detachment"
            raise self._table.error(cause, row[0], column)

    def _point_columns(self) -> list[int]:
        return [self._columns[key] for key in ("attach", "detach", "span") if key in self._columns]

    def report_doubts(self) -> None:
        """Warn once of the rows whose points could be in either unit."""
        lines = list(self._units_in_doubt)
        # Quotes are read as one structure, in which 0.5-1 beside 1-3 is plainly percent.
        if not lines or (self.unit and self._table.kind == "quotes"):
            return
        are_percent = self._units_in_doubt[lines[0]] == "%"
        self._table.warn(
            f"bare points of 1 or less were read as {'percent' if are_percent else 'fractions'} "
            f"(lines {listed(lines)}); write each tranche with a % sign, as in 3-7%",
            lines[0],
        )

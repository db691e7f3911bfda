"""Work out what a quoted tranche pays, from its upfront, price, coupon or spread."""

from collections.abc import Mapping
from typing import NamedTuple

from cdoprice.errors import DealError
from cdoprice.inputs.tables.cells import COUPON, Row, is_blank
from cdoprice.inputs.tables.quote_columns import Span, meaning
from cdoprice.inputs.tables.table import Table
from cdoprice.terms.dates import Maturity
from cdoprice.terms.ranges import PRICE, SPREAD_BP, UPFRONT
from cdoprice.terms.tranche import span_label

RANGES = {"upfront": UPFRONT, "price": PRICE, "spread_bp": SPREAD_BP}
_STANDARD_COUPONS = (25, 100, 500)
_WIDE_BP = 1000


class QuotedTerms(NamedTuple):
    """The figures that a table quotes for one tranche at one maturity.

    ``columns`` and ``values`` are keyed by the kind of payment, such as ``upfront``. A blank cell
    has no entry in ``values``.
    """

    row: Row
    span: Span
    maturity: Maturity | None
    columns: dict[str, int]
    values: dict[str, float]

    @classmethod
    def read(
        cls,
        table: Table,
        row: Row,
        span: Span,
        maturity: Maturity | None,
        columns: dict[str, int],
        units: Mapping[str, str],
    ) -> "QuotedTerms":
        """Read a quote from these columns of the row, with ``units`` for numbers that have none."""
        values = {
            key: table.number(row, column, RANGES.get(key, SPREAD_BP), units.get(key, ""))
            for key, column in columns.items()
            if not is_blank(row[1][column])
        }
        return cls(row, span, maturity, columns, values)

    @property
    def fee(self) -> str:
        """How the payment at the start is quoted: ``upfront``, ``price``, or an empty string."""
        return next((kind for kind in ("upfront", "price") if kind in self.values), "")

    def coupon(self, table: Table, running_bp: float | None) -> float:
        """Return the running coupon in bp of a quote that has an upfront or a price.

        It comes from a column, or from the upfront's header, or else from ``running_bp``. A spread
        in a tranche's own column restates the upfront, so it is never taken as the coupon.
        """
        values, line = self.values, self.row[0]
        stated = COUPON.search(table.header[self.columns[self.fee]].lower())
        coupon = values.get("running", values.get("coupon", float(stated[1]) if stated else None))
        if (
            coupon is None
            and "spread" in values
            and not meaning(table.labels[self.columns["spread"]]).span
        ):
            if values["spread"] in _STANDARD_COUPONS or values.get("upfront") == 0:
                return values["spread"]
            cause = (
                "not used, as an upfront goes with running_bp; if it is the coupon, call it Running"
            )
            table.warn(cause, line, self.columns["spread"])
        if coupon is None:
            coupon = running_bp
        if coupon is None:
            cause = "has an upfront or a price; give its coupon as tranches.running_bp"
            raise DealError(f"{span_label(*self.span)} {cause}", where=table.where(line))
        return coupon

    def spread(self, table: Table, coupons: set[tuple[Span, float | None]]) -> float | None:
        """Return the running spread in bp of a quote with no upfront, or None if it is missing.

        ``coupons`` are those that other rows pay beside an upfront. A row that has only such a
        coupon has lost its upfront, and is not a quote.
        """
        line, cells = self.row
        if (spread := self.values.get("spread")) is not None:
            if spread > _WIDE_BP and cells[self.columns["spread"]].endswith("%"):
                cause = "read as a running spread; an upfront needs a column of its own"
                table.warn(cause, line, self.columns["spread"])
            return spread
        if (running := self.values.get("running")) is None or (self.span, running) in coupons:
            return None
        if running in _STANDARD_COUPONS:
            fee_column = self.columns.get("upfront", self.columns.get("price"))
            if fee_column is not None and cells[fee_column].strip(
                "-"
            ):  # Such as #N/A: the fee is missing.
                return None
            cause = f"with no upfront, {running:g} bp was read as the tranche's whole spread"
            table.warn(cause, line, self.columns["running"])
        return running

"""A book's trades, as the user wrote them."""

from collections.abc import Mapping
from datetime import date
from typing import Any, NamedTuple

from cdoprice.terms.dates import Maturity


class StatedTerm(NamedTuple):
    """A term's ``value``, its ``column``, and ``advice`` for the end of a message about it."""

    value: Any
    column: str
    advice: str


class Trade(NamedTuple):
    """One row of a table of trades.

    ``where`` is its file and line. With an ``error``, only its id, market and columns count.
    ``type`` names its product, and ``terms`` are that product's own, such as a tranche's points.
    ``side`` is buy or sell, of protection. ``columns`` are the user's own. ``aliases`` are the
    row's other names for a company, such as its ticker. ``start`` is its effective date.
    ``stated`` has the row's further terms, such as its currency, which its market must agree with.
    ``upfront`` and ``unwind_upfront`` are what a protection buyer pays on the trade date and on the
    unwind date, per unit of notional. ``has_dead_status`` says that its status calls it ended.
    """

    id: str
    where: str
    market: str
    columns: Mapping[str, str]
    error: str = ""
    type: str = "tranche"
    side: str = "buy"
    notional: float = 0.0
    running_bp: float = 0.0
    maturity: Maturity = 0.0
    terms: Mapping[str, Any] = {}
    fixed_recovery: float | None = None
    aliases: tuple[str, ...] = ()
    start: date | None = None
    trade_date: date | None = None
    unwind_date: date | None = None
    stated: Mapping[str, StatedTerm] = {}
    upfront: float | None = None
    unwind_upfront: float | None = None
    has_dead_status: bool = False

    @property
    def name(self) -> str:
        """The company that it is on, or an empty string."""
        return str(self.terms.get("name", ""))

    def is_done_after(self, day: date) -> bool:
        """Return whether the trade does not exist yet at the end of this day."""
        return self.trade_date is not None and self.trade_date > day

    def is_unwound_by(self, day: date) -> bool:
        """Return whether the trade has been unwound by the end of this day."""
        return self.unwind_date is not None and self.unwind_date <= day

    def with_name(self, name: str) -> "Trade":
        """Return the trade on the company of this name, with no other spellings."""
        return self._replace(terms={**self.terms, "name": name}, aliases=())

    def failed(self, cause: str) -> "Trade":
        """Return the trade with this error, placed at its row."""
        return self._replace(error=f"{self.where}: {cause}")

"""What ``book`` returns. Every figure is in money, for the book's owner."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from typing import Any

from cdoprice.results.records import Record, frame
from cdoprice.terms.dates import Maturity

FIGURES = (
    *("value", "accrued", "cs01", "index_cs01", "index_gamma"),
    *("correlation01", "recovery01", "ir01", "theta"),
)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Terms(Record):
    """A failed trade has only its ``id`` and ``error``. ``columns`` are the user's own."""

    id: str
    error: str | None = None
    market: str | None = None
    type: str | None = None
    contract: str | None = None
    attach: float | None = None
    detach: float | None = None
    maturity: Maturity | None = None
    side: str | None = None
    notional: float | None = None
    running_bp: float | None = None
    columns: Mapping[str, str] | None = None


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Figures(Record):
    value: float | None = None
    accrued: float | None = None
    cs01: float | None = None
    index_cs01: float | None = None
    index_gamma: float | None = None
    correlation01: float | None = None
    recovery01: float | None = None
    ir01: float | None = None
    theta: float | None = None
    correlation01_by_strike: Mapping[float, float] | None = None


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class TradeResult(Figures, Terms):
    """``pnl`` is the change since the earlier markets, if any were given."""

    pnl: float | None = None


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Total(Figures):
    """Of the whole book, or of the trades that have the text ``group`` in the column ``by``."""

    complete: bool
    pnl: float | None = None
    cs01_by_tenor: Mapping[str, float] | None = None
    by: str | None = None
    group: str | None = None


@dataclass(frozen=True, eq=False, repr=False)
class MarketResult(Record):
    """The type of copula and the method that a market's trades were valued with.

    ``largest_residual_bp`` is the model's largest distance from one of the market's own tranche
    quotes, as a running spread. It is None if the market has no such quotes.
    """

    label: str
    copula: str
    method: str
    largest_residual_bp: float | None = None


@dataclass(frozen=True, eq=False, repr=False)
class NameRisk(Record):
    name: str
    cs01: float
    jump_to_default: float
    cs01_by_tenor: Mapping[str, float]


@dataclass(frozen=True, eq=False, repr=False)
class Hedge(Record):
    """Index protection to buy, or if negative to sell, at the coupon ``running_bp``.

    ``notional`` cancels this maturity's ``index_cs01``. ``notional_alone`` cancels the market's.
    """

    market: str
    maturity: Maturity
    running_bp: float
    index_cs01: float
    notional: float
    notional_alone: float


@dataclass(frozen=True, eq=False, repr=False)
class TradeChange(Record):
    id: str
    pnl: float


@dataclass(frozen=True, eq=False, repr=False)
class ScenarioResult(Record):
    name: str
    pnl: float | None = None
    trades: tuple[TradeChange, ...] | None = None
    complete: bool = False
    error: str | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Explain(Record):
    time: float
    rates: float
    names: float
    index: float
    recovery: float
    defaults: float
    correlation: float
    unexplained: float
    total: float


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class BookResult(Record):
    """``since`` is the date of the earlier markets, or of the earliest.

    ``label_columns`` are the trades' columns that were kept as labels, and changed no value.
    ``rows_filtered_out`` counts the rows that ``where`` left out.
    """

    valuation_date: date
    trades: tuple[TradeResult, ...]
    total: Total
    names: tuple[NameRisk, ...]
    hedges: tuple[Hedge, ...]
    markets: tuple[MarketResult, ...] = ()
    subtotals: tuple[Total, ...] | None = None
    scenarios: tuple[ScenarioResult, ...] | None = None
    since: date | None = None
    explain: Explain | None = None
    label_columns: tuple[str, ...] = ()
    rows_filtered_out: int = 0
    warnings: tuple[str, ...] = ()

    @property
    def errors(self) -> list[str]:
        """Of the trades and the scenarios that failed."""
        failed = [f"{trade.error} (trade {trade.id})" for trade in self.trades if trade.error]
        return failed + [scenario.error for scenario in self.scenarios or () if scenario.error]

    def rows(self) -> list[dict[str, Any]]:
        return [trade.rows()[0] for trade in self.trades]

    def to_frame(self, by_name: bool = False) -> Any:
        """A row for each trade, or for each name."""
        return frame(
            [n.rows()[0] | dict(n.cs01_by_tenor) for n in self.names] if by_name else self.rows()
        )

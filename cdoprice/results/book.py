"""Define what ``book`` returns. Every figure is in money, and a gain to the owner is positive."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from typing import Any

from cdoprice.results.records import Record, frame
from cdoprice.results.value_at_risk import ValueAtRisk
from cdoprice.terms.dates import Maturity

FIGURES = (
    *("value", "accrued", "cs01", "index_cs01", "index_gamma"),
    *("correlation01", "recovery01", "ir01", "theta"),
)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Terms(Record):
    """A trade's terms, as they were valued.

    Attributes
    ----------
    id : str
    error : str or None
        Why the trade was not valued, with its file and line. Its other fields are then None.
    market : str
        The label of its market.
    type, contract : str
        Its product, such as ``tranche``, and its contract's label, such as ``3-7%``.
    attach, detach : float or None
        A tranche's points, as fractions of the pool's original nominal.
    maturity : date
    side : str
        ``buy`` or ``sell``, of protection.
    notional : float
        The original notional, in money. It is positive on either side.
    running_bp : float
        The coupon, in basis points a year.
    fixed_recovery : float or None
        The recovery at which every default is settled, if the trade fixes one.
    columns : mapping of str to str
        The user's own columns, such as a desk.
    trade_date, unwind_date : date or None
        The days on which it was done and unwound. Once unwound, it has no value and no risk.
    """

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
    fixed_recovery: float | None = None
    columns: Mapping[str, str] | None = None
    trade_date: date | None = None
    unwind_date: date | None = None


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Figures(Record):
    """The value and the risk of a trade or of a sum of trades, in money.

    Attributes
    ----------
    value : float
        The clean value to the owner, without any upfront that was paid.
    accrued : float
        What the dirty value adds to it: positive for a seller of protection.
    cs01 : float
        The gain for 1 bp more on the names' quotes or intensities, with the index basis held.
    index_cs01, index_gamma : float
        The gain for 1 bp more on all index quotes, with the basis solved again; and the change in
        that gain per bp.
    correlation01, recovery01 : float
        The gain for 0.01 more on every correlation, or on every recovery.
    ir01 : float
        The gain for 1 bp more on every interest rate.
    theta : float
        The gain over one day on the same quotes, with the coupon earned.
    correlation01_by_strike : mapping of float to float
        The gain for 0.01 more on each base correlation. A bespoke pool has its index's strikes.
    """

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
    """One trade, with the fields of ``Terms`` and of ``Figures``.

    Attributes
    ----------
    pnl : float or None
        The change in dirty value plus the cash received, if earlier markets were given.
    pnl_to_date : float or None
        The profit since its trade date, if it has an upfront or a price: its value or the price of
        its unwind, less that upfront, plus its coupons and the protection paid.
    es_contribution : float or None
        Its part of the book's expected shortfall at 97.5%, as a loss, if value at risk was found.
    """

    pnl: float | None = None
    pnl_to_date: float | None = None
    es_contribution: float | None = None


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Total(Figures):
    """The sums of ``Figures`` over the whole book, or over one group of its trades.

    Attributes
    ----------
    complete : bool
        False if a trade that failed is missing from the sums.
    pnl : float or None
        The profit since the earlier markets, if any were given.
    cs01_by_tenor : mapping of str to float, or None
        The whole book's ``cs01`` by the tenor of the names' quotes.
    by, group : str or None
        A subtotal's column, and the text that its trades have in that column.
    pnl_to_date : float or None
        The sum of the trades' ``pnl_to_date``, if every one of them has it.
    """

    complete: bool
    pnl: float | None = None
    cs01_by_tenor: Mapping[str, float] | None = None
    by: str | None = None
    group: str | None = None
    pnl_to_date: float | None = None


@dataclass(frozen=True, eq=False, repr=False)
class MarketResult(Record):
    """How one market's trades were valued.

    Attributes
    ----------
    label, copula, method : str
        The market's label, its type of copula, and the numerical method.
    largest_residual_bp : float or None
        The model's largest distance from one of the market's own tranche quotes, in basis points of
        running spread. It is None if the market has no such quotes.
    currency : str or None
        The currency that it trades in. Its figures are in the book's currency all the same.
    total : Total or None
        The sums over its own trades, with their correlation risk by strike.
    index_cs01_by_maturity, correlation01_by_maturity : mapping or None
        The risk to this market's index quotes by maturity, and to its base correlations by
        maturity and strike. Both include the bespoke pools that are mapped from it.
    """

    label: str
    copula: str
    method: str
    largest_residual_bp: float | None = None
    currency: str | None = None
    total: Total | None = None
    index_cs01_by_maturity: Mapping[Maturity, float] | None = None
    correlation01_by_maturity: Mapping[Maturity, Mapping[float, float]] | None = None


@dataclass(frozen=True, eq=False, repr=False)
class NameRisk(Record):
    """The book's risk to one company, netted over all markets, in money.

    Attributes
    ----------
    name : str
    cs01 : float
        The gain for 1 bp more on its quotes, with the index basis held.
    jump_to_default : float
        The gain if it defaults now: the protection paid, and the change in what is left.
    cs01_by_tenor : mapping of str to float
        The parts of ``cs01``, by the tenor of the quote.
    hedge_notional : float or None
        The five-year protection to buy on it, or if negative to sell, that makes ``cs01`` zero.
    """

    name: str
    cs01: float
    jump_to_default: float
    cs01_by_tenor: Mapping[str, float]
    hedge_notional: float | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Hedge(Record):
    """The index protection at one maturity that hedges one market.

    Attributes
    ----------
    market : str
    maturity : date
    running_bp : float
        The index's coupon, in basis points a year.
    index_cs01 : float
        The book's gain for 1 bp more on the index quote of this maturity.
    notional : float
        The protection to buy, or if negative to sell, that cancels this ``index_cs01``.
    notional_alone : float
        The protection that by itself cancels the market's ``index_cs01`` over all maturities.
    """

    market: str
    maturity: Maturity
    running_bp: float
    index_cs01: float
    notional: float
    notional_alone: float


@dataclass(frozen=True, eq=False, repr=False)
class TradeChange(Record):
    """The profit ``pnl``, in money, of the trade ``id`` under one scenario."""

    id: str
    pnl: float


@dataclass(frozen=True, eq=False, repr=False)
class ScenarioResult(Record):
    """The book under one scenario.

    Attributes
    ----------
    name : str
    pnl : float or None
        The change in clean value plus the protection that the defaults pay, in money.
    trades : tuple of TradeChange, or None
        Each trade's part of ``pnl``.
    complete : bool
        False if the scenario failed, or a trade that failed is missing from ``pnl``.
    error : str or None
        Why the scenario could not be priced.
    """

    name: str
    pnl: float | None = None
    trades: tuple[TradeChange, ...] | None = None
    complete: bool = False
    error: str | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Explain(Record):
    """The profit since the earlier markets, in money, by what moved. Steps are in this order.

    Attributes
    ----------
    time : float
        The later date on the same quotes, with the coupons earned.
    rates : float
        The interest rates.
    names : float
        The names' quotes, with the index quotes held.
    index : float
        The index quotes, which set the pool's level.
    recovery : float
        The recoveries and the recovery model.
    defaults : float
        New defaults, with the protection that they pay.
    correlation : float
        The copula, and a bespoke pool's new mapping.
    unexplained : float
        What no step moves, such as a change of convention or of method.
    total : float
        The change in dirty value plus the cash received: the sum of all the other fields.
    new_trades : float
        The trades done since: today's value, less the upfront, plus the cash received.
    unwinds : float
        What the unwinds paid beyond the trades' values today.
    fx : float
        The exchange rates. It is the last step, so the markets' steps are at the earlier rates.
    """

    time: float
    rates: float
    names: float
    index: float
    recovery: float
    defaults: float
    correlation: float
    unexplained: float
    total: float
    new_trades: float = 0.0
    unwinds: float = 0.0
    fx: float = 0.0


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class HedgeTrade(Record):
    """One trade of the hedge. Its fields are the columns of a table of trades."""

    id: str
    market: str
    type: str
    attach: float | None = None
    detach: float | None = None
    maturity: Maturity
    side: str
    notional: float
    running_bp: float


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class WhatIf(Record):
    """The totals of the book with more trades in it, and the results of those ``trades``."""

    total: Total
    trades: tuple[TradeResult, ...]
    markets: tuple[MarketResult, ...]
    scenarios: tuple[ScenarioResult, ...] | None = None


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class BookResult(Record):
    """The value and the risk of a book. Figures are in money, and a gain is positive.

    Attributes
    ----------
    valuation_date : date
    trades : tuple of TradeResult
        Each trade's terms, value and risk, in the order given.
    total : Total
        The sums over all trades that were valued.
    names : tuple of NameRisk
        Each company's CS01 and jump to default.
    hedges : tuple of Hedge
        The index protection that cancels ``index_cs01``, by market and maturity.
    markets : tuple of MarketResult
        The model of each market that has trades.
    subtotals : tuple of Total, or None
        A total for each group of each column in ``by``.
    scenarios : tuple of ScenarioResult, or None
        The profit and loss of each scenario.
    since : date or None
        The date of the earlier markets, or of the earliest.
    explain : Explain or None
        The profit and loss since then, step by step.
    currency : str or None
        The currency of every figure, if a market, a trade or the caller states one.
    var : ValueAtRisk or None
        The historical value at risk.
    what_if : WhatIf or None
        The book with the ``what_if`` trades too.
    hedge_trades : tuple of HedgeTrade, or None
        With ``hedge``, the quoted indices and tranches that flatten the index and correlation risk.
    label_columns : tuple of str
        The trades' columns that were kept as labels, and changed no value.
    rows_filtered_out : int
        The number of rows that ``where`` left out.
    warnings : tuple of str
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
    currency: str | None = None
    var: ValueAtRisk | None = None
    what_if: WhatIf | None = None
    hedge_trades: tuple[HedgeTrade, ...] | None = None
    label_columns: tuple[str, ...] = ()
    rows_filtered_out: int = 0
    warnings: tuple[str, ...] = ()

    @property
    def errors(self) -> list[str]:
        """The error of each trade and each scenario that failed."""
        failed = [f"{trade.error} (trade {trade.id})" for trade in self.trades if trade.error]
        for trade in self.what_if.trades if self.what_if else ():
            failed += [f"{trade.error} (what-if trade {trade.id})"] if trade.error else []
        return failed + [scenario.error for scenario in self.scenarios or () if scenario.error]

    def rows(self) -> list[dict[str, Any]]:
        """Return a row for each trade, with one value in each cell."""
        return [trade.rows()[0] for trade in self.trades]

    def to_frame(self, by_name: bool = False) -> Any:
        """Return a pandas DataFrame with a row for each trade, or for each name."""
        if not by_name:
            return frame(self.rows())
        rows = [name.rows()[0] | dict(name.cs01_by_tenor) for name in self.names]
        table = frame(rows)
        if "hedge_notional" in table:  # It goes last, so that the others keep their places.
            table["hedge_notional"] = table.pop("hedge_notional")
        return table

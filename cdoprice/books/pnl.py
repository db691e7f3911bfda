"""Work out the profit and loss of one market's trades: since an earlier day, and to date.

With V for a trade's clean value today, U for the upfront that opened it, X for the price of its
unwind, and C for its coupons and protection while it was held, all in money to its owner:

    profit to date = V - U + C,  or X - U + C once it is unwound
    new_trades = V - U + C,  and unwinds = X - V

U and X are discounted from their settlement dates until they are paid.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import fields
from datetime import date
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cdoprice.books.explain import explain_change
from cdoprice.books.holdings import holdings_of
from cdoprice.books.marks import mark_to_market
from cdoprice.books.trade_cash import LONG_AGO, cash_history, markets_by_default
from cdoprice.books.trade_life import days_to_settlement, describe_trades
from cdoprice.kernels.arrays import Floats, Ints
from cdoprice.market.market import Market
from cdoprice.resolve.market import ResolvedMarket
from cdoprice.results.book import Explain
from cdoprice.terms.deal import Deal
from cdoprice.terms.defaults import DatedRecovery
from cdoprice.terms.trade import Trade

Mask = NDArray[np.bool_]

_FAR_FROM_VALUE = 0.05
"""The gap between a price and today's value, per unit of notional, that suggests a slip."""


class Period(NamedTuple):
    """The first day of an explain, and the exchange rate then. Its last day is today."""

    since: date
    rate: float


class MarketPnl(NamedTuple):
    """The profit and loss of one market's trades, in the report's currency.

    ``steps`` has each trade's part of each field of ``Explain``, or is empty if there is no earlier
    day. ``to_date`` is NaN for a trade that has no upfront.
    """

    steps: Mapping[str, Floats]
    to_date: Floats
    warnings: Sequence[str]


class TradeLedger:
    """The value and the cash of one market's trades, in its own currency.

    Arrays have an entry for each trade. ``earlier`` is None if there is no earlier market.
    """

    def __init__(
        self,
        trades: Sequence[Trade],
        deal: Deal,
        today: ResolvedMarket,
        earlier: ResolvedMarket | None,
    ) -> None:
        self._trades, self._deal, self._today, self._earlier = trades, deal, today, earlier
        self._day = day = today.market.conventions.dates.today
        self._warnings: list[str] = []
        self._size = np.array([t.notional if t.side == "buy" else -t.notional for t in trades])
        self._opened = _ordinals(trade.trade_date or day for trade in trades)
        self._closed = _ordinals(_last_day_held(trade, day) for trade in trades)
        self._is_unwound = np.array([trade.is_unwound_by(day) for trade in trades])
        holdings = holdings_of(trades, today)
        self._marks = mark_to_market(holdings, today.market, today.model)
        self._default_days = _default_days(deal, today.market, earlier.market if earlier else None)
        self._pools = markets_by_default(today.market, self._default_days)
        self._history = cash_history(holdings, self._pools)
        # A missing upfront is NaN in these arrays.
        upfronts = np.array([trade.upfront for trade in trades], dtype=float)
        unwind_upfronts = np.array([trade.unwind_upfront for trade in trades], dtype=float)
        self._upfront = upfronts * self._quoted_notional(self._opened)
        self._unwind_price = unwind_upfronts * self._quoted_notional(self._closed)

    def profit_and_loss(self, rate: float, period: Period | None) -> MarketPnl:
        """Return the profit to date and over the period, with ``rate`` as today's exchange rate."""
        value, market = self._marks.value, self._today.market
        upfront = self._upfront * _settlement_discounts(self._opened, market)
        unwind_price = self._unwind_price * _settlement_discounts(self._closed, market)
        unwinds = np.where(self._is_unwound, np.nan_to_num(unwind_price - value), 0.0)
        cash = self._history.coupons(self._opened, self._closed)
        cash += self._history.protection(self._opened, self._closed)
        to_date = value - upfront + cash + unwinds
        is_new = np.array([bool(period and t.is_done_after(period.since)) for t in self._trades])
        self._warn_of_assumptions(is_new)
        self._warn_of_odd_prices(is_new)
        if period is None:
            return MarketPnl({}, rate * to_date, self._warnings)
        steps = self._explain_older_trades(~is_new, unwinds, period, rate)
        # A new trade had no value at the earlier exchange rate, so it adds nothing to fx.
        steps["new_trades"] += rate * is_new * (np.nan_to_num(value - upfront) + cash)
        steps["unwinds"] += rate * is_new * unwinds
        steps["total"] = np.sum(list(steps.values()), axis=0)
        return MarketPnl(steps, rate * to_date, self._warnings)

    def _quoted_notional(self, days: Ints) -> Floats:
        """Return the signed notional that an upfront quoted on each trade's day applies to."""
        if self._deal.upfront_on == "outstanding":
            return self._history.outstanding_on(days)
        return self._size

    def _explain_older_trades(
        self, is_older: Mask, unwinds: Floats, period: Period, rate: float
    ) -> dict[str, Floats]:
        """Return every step but the total, for the trades that were done by the earlier day.

        The steps are at the earlier exchange rate. ``fx`` is the change in that rate, times what a
        trade is worth today with the period's cash: its earlier dirty value plus its profit.
        """
        names = [step.name for step in fields(Explain) if step.name != "total"]
        steps = {name: np.zeros(len(self._trades)) for name in names}
        if self._earlier is None:
            return steps
        is_held = is_older & [not trade.is_unwound_by(period.since) for trade in self._trades]
        earlier_value = np.zeros(len(self._trades))
        if is_held.any():
            market_steps, earlier_value[is_held] = self._market_steps(is_held, self._earlier)
            for name, changes in market_steps.items():
                steps[name][is_held] = changes
        steps["unwinds"] += is_held * unwinds
        # A price that was agreed but not yet paid was owed on the earlier day, and draws nearer.
        for days, amounts in (
            (self._opened, -self._upfront * (is_older & self._has_trade_date())),
            (self._closed, self._unwind_price * (self._is_unwound & ~is_held & is_older)),
        ):
            amounts = np.nan_to_num(amounts)
            then = _settlement_discounts(days, self._earlier.market)
            steps["time"] += amounts * (_settlement_discounts(days, self._today.market) - then)
            earlier_value += amounts * then * (_days_to_settlement(days, self._earlier.market) > 0)
        fx = (rate - period.rate) * (earlier_value + np.sum(list(steps.values()), axis=0))
        return {name: period.rate * changes for name, changes in steps.items()} | {"fx": fx}

    def _market_steps(
        self, is_held: Mask, earlier: ResolvedMarket
    ) -> tuple[Mapping[str, Floats], Floats]:
        """Return the market's steps, and the earlier dirty values, of the trades held that day."""
        since, end = earlier.market.conventions.dates.today, self._marks
        if not is_held.all():
            holdings = holdings_of(self._where(is_held), self._today)
            end = mark_to_market(holdings, self._today.market, self._today.model)
        later_pools = [(day, pool) for day, pool in self._pools if day > since or day == self._day]
        history = cash_history(end.holdings, [(LONG_AGO, earlier.market), *later_pools])
        closed = self._closed[is_held]
        cash = {
            "time": history.coupons(np.full_like(closed, since.toordinal()), closed),
            "defaults": history.protection(np.zeros_like(closed), closed),
        }
        explain = explain_change(end, earlier, self._today, cash)
        self._warnings += explain.warnings
        return explain.steps, explain.earlier_value

    def _has_trade_date(self) -> Mask:
        return np.array([trade.trade_date is not None for trade in self._trades])

    def _where(self, mask: Mask) -> list[Trade]:
        return [self._trades[at] for at in np.flatnonzero(mask).tolist()]

    def _warn(self, mask: Mask, fact: str) -> None:
        if mask.any():
            self._warnings.append(describe_trades(self._where(mask), fact))

    def _warn_of_assumptions(self, is_new: Mask) -> None:
        """Warn of each fact that the profit depends on, and that the inputs do not give."""
        has_upfront = ~np.isnan(self._upfront)
        self._warn(
            is_new & ~has_upfront,
            "new, with no upfront or price, so taken as done at today's value; "
            "write an upfront of 0 if none was paid",
        )
        self._warn(
            self._is_unwound & np.isnan(self._unwind_price),
            "unwound with no unwind_upfront or unwind_price, so taken as closed at today's value",
        )
        self._warn(
            has_upfront & ~self._has_trade_date(),
            "no trade_date, so pnl_to_date leaves out past coupons and defaults",
        )
        is_written_down = ~np.isclose(self._history.outstanding[0], self._size)
        self._warn(
            has_upfront & is_written_down & (self._opened < self._day.toordinal()),
            "pnl_to_date takes a default with no date to be before the trade; "
            "give its date under portfolio.defaulted",
        )
        if "upfront_on" in self._deal.unstated:
            is_reduced = np.zeros(len(self._trades), dtype=bool)
            for days, amounts in (
                (self._opened, self._upfront),
                (self._closed, self._unwind_price),
            ):
                outstanding = self._history.outstanding_on(days)
                is_reduced |= (np.abs(amounts) > 0) & ~np.isclose(outstanding, self._size)
            self._warn(
                is_reduced,
                "priced after a default, and the upfront was taken on the original notional; "
                "set the market's upfront_on to original or outstanding",
            )

    def _warn_of_odd_prices(self, is_new: Mask) -> None:
        """Warn of a price that is far from today's value, as a wrong unit or sign would make it.

        The market may have moved far since an old trade, so its upfront must be ten times its value
        as well. A default since the price was agreed explains any gap.
        """
        value, is_odd = self._marks.value, np.zeros(len(self._trades), dtype=bool)
        is_recent = is_new | (self._has_trade_date() & (self._opened == self._day.toordinal()))
        for days, amounts, is_suspect in (
            (self._opened, self._upfront, is_recent | (np.abs(self._upfront) > 10 * np.abs(value))),
            (self._closed, self._unwind_price, self._is_unwound),
        ):
            is_far = np.abs(amounts - value) > _FAR_FROM_VALUE * np.abs(self._size)
            is_whole = np.isclose(self._history.outstanding_on(days), self._history.outstanding[-1])
            is_odd |= is_suspect & is_far & is_whole
        self._warn(
            is_odd,
            f"the upfront or price is over {100 * _FAR_FROM_VALUE:g} points from today's value; "
            "check its unit, and that it is what the protection buyer pays",
        )


def _ordinals(days: Iterable[date]) -> Ints:
    return np.array([day.toordinal() for day in days])


def _last_day_held(trade: Trade, today: date) -> date:
    assert isinstance(trade.maturity, date)
    return min(today, trade.maturity, trade.unwind_date or today)


def _days_to_settlement(days: Ints, market: Market) -> Ints:
    """Return the days from the market's date until a price agreed on each of these days is paid."""
    today, conventions = market.conventions.dates.today, market.conventions
    distinct_days, places = np.unique(days, return_inverse=True)
    agreed_on = map(date.fromordinal, distinct_days.tolist())
    return np.asarray([days_to_settlement(day, today, conventions) for day in agreed_on])[places]


def _settlement_discounts(days: Ints, market: Market) -> Floats:
    """Return the discount factor of a price agreed on each of these days: 1 once it is paid."""
    return np.asarray(market.discount(_days_to_settlement(days, market) / 365))


def _default_days(deal: Deal, today: Market, earlier: Market | None) -> dict[int, date]:
    """Return the day of each default, by the name's place.

    A default with no date counts as today if the earlier market lacks it, and else as long ago.
    """
    days = {}
    for name, recovery in deal.portfolio.defaulted.items():
        place = deal.portfolio.labels.index(name)
        if isinstance(recovery, DatedRecovery):
            days[place] = recovery.date
        elif earlier and _is_live(name, earlier):
            days[place] = today.conventions.dates.today
        else:
            days[place] = LONG_AGO
    return days


def _is_live(name: str, market: Market) -> bool:
    place = market.quotes.places.get(name.casefold())
    return place is not None and place not in market.quotes.defaulted

"""Work out the coupons and the protection that trades receive between two days.

Days are ordinals, and arrays have an entry for each trade. A trade that is held from the end of one
day to the end of another is paid for the defaults after the first day, up to and on the second.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from typing import NamedTuple

import numpy as np

from cdoprice.books.holdings import Holdings
from cdoprice.kernels.arrays import Floats, Ints
from cdoprice.market.market import Market

LONG_AGO = date.min
"""The day of a default that is taken to come before every trade."""


class CashHistory(NamedTuple):
    """The state of the trades through their market's defaults.

    From ``days[k]`` on, trade t has the notional ``outstanding[k, t]``, and defaults have paid it
    ``paid[k, t]`` in all. Both are in money, and positive for a buyer of protection.
    """

    market: Market
    running: Floats
    days: Ints
    outstanding: Floats
    paid: Floats

    def outstanding_on(self, days: Ints) -> Floats:
        """Return each trade's notional at the end of its own day."""
        states = self.days.searchsorted(days, side="right") - 1
        return np.asarray(self.outstanding[states, np.arange(len(days))])

    def protection(self, start: Ints, end: Ints) -> Floats:
        """Return what the defaults after each trade's ``start``, and by its ``end``, pay it."""
        default_days = self.days[1:, None]
        is_covered = (start < default_days) & (default_days <= end)
        return np.asarray((np.diff(self.paid, axis=0) * is_covered).sum(axis=0))

    def coupons(self, start: Ints, end: Ints) -> Floats:
        """Return the coupons paid plus the change in the accrued: positive for a seller."""
        edges = np.vstack([np.clip(self.days[:, None], start, end), end])
        distinct_days, places = np.unique(edges, return_inverse=True)
        accrual_until = self.market.conventions.dates.accrual_until
        years = np.array([accrual_until(date.fromordinal(day)) for day in distinct_days.tolist()])
        accruals = np.diff(years[places.reshape(edges.shape)], axis=0)
        return np.asarray(-self.running * (self.outstanding * accruals).sum(axis=0))


def cash_history(holdings: Holdings, markets: Sequence[tuple[date, Market]]) -> CashHistory:
    """Return the trades' history through these markets, each of which holds from its day on."""
    outstanding = np.ones((len(markets), len(holdings.contracts)))
    paid = np.zeros(outstanding.shape)
    for state, (_, market) in enumerate(markets):
        if not market.quotes.defaulted:
            continue
        previous = markets[max(state - 1, 0)][1]
        for place, contract in enumerate(holdings.contracts):
            payouts = contract.payout_market(market)
            (paid[state, place],) = contract.past_payments([contract], payouts, previous)
            # A payment ends a CDS or a basket, but only writes a tranche down.
            has_ended = contract.span is None and paid[state, place] > 0
            outstanding[state, place] = 0.0 if has_ended else contract.outstanding_today(payouts)
    days = np.array([day.toordinal() for day, _ in markets])
    return CashHistory(
        markets[-1][1], holdings.running, days, holdings.summed(outstanding), holdings.summed(paid)
    )


def markets_by_default(
    today: Market, default_days: Mapping[int, date]
) -> list[tuple[date, Market]]:
    """Return the pool before its dated defaults, after each day of them, and today.

    ``default_days`` has a day for the place of each defaulted name. The markets differ only in
    their defaults, so they serve to count payments, and not to price.
    """
    quotes, markets = today.quotes, []
    in_order = sorted(quotes.defaulted, key=default_days.__getitem__)
    for day in sorted({LONG_AGO, *default_days.values(), today.conventions.dates.today}):
        defaulted = {at: quotes.defaulted[at] for at in in_order if default_days[at] <= day}
        nominals = quotes.pool.nominal[list(defaulted)]
        recovered = float(nominals @ np.array(list(defaulted.values())))
        lost = float(nominals.sum()) - recovered
        past_quotes = replace(quotes, defaulted=defaulted)
        markets.append((day, replace(today, quotes=past_quotes, lost=lost, recovered=recovered)))
    return markets

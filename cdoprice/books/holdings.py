"""Split one market's trades into distinct contracts, so that each contract is priced once."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date, timedelta
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from cdoprice.cashflows.conventions import Conventions
from cdoprice.errors import CdoPriceError, DealError, MaturedError
from cdoprice.kernels.arrays import Floats, Ints
from cdoprice.market.market import Market
from cdoprice.pricing.contract import Contract
from cdoprice.products import PRODUCTS
from cdoprice.resolve.market import ResolvedMarket
from cdoprice.terms.dates import Maturity, checked_date
from cdoprice.terms.trade import Trade

_LARGEST_GROUP, _SETTLING_DAYS = 48, 5


class Holdings(NamedTuple):
    """A market's trades, as amounts of the contracts that they share.

    Trade t holds ``scale[t] * width[c]`` of each contract c in ``start[t]:stop[t]``.

    Tranches of one maturity are cut into the slices between all of their points. A bought trade's
    scale is positive.
    """

    contracts: Sequence[Contract]
    width: Floats
    start: Ints
    stop: Ints
    scale: Floats
    running: Floats

    def scaled(self, factors: Floats | float) -> "Holdings":
        """Return the holdings with each trade's size multiplied, as by an exchange rate."""
        return self._replace(scale=self.scale * factors)

    def summed(self, figures: Floats) -> Floats:
        """Return ``figures[..., contract]`` summed into ``[..., trade]``, in money."""
        sums = np.zeros((*figures.shape[:-1], len(self.width) + 1))
        np.cumsum(figures * self.width, axis=-1, out=sums[..., 1:])
        return np.asarray(self.scale * (sums[..., self.stop] - sums[..., self.start]))

    def worth(self, legs: Floats) -> Floats:
        """Return each trade's value from ``legs[2, contract]``, or its change from theirs."""
        default, premium = self.summed(legs)
        return np.asarray(default - self.running * premium)

    def net(self) -> Floats:
        """Return the weights ``[2, contract]`` that turn the legs into the value of all trades."""
        steps = np.zeros((2, len(self.width) + 1))
        for leg, amounts in enumerate((self.scale, -self.running * self.scale)):
            np.add.at(steps[leg], self.start, amounts)
            np.add.at(steps[leg], self.stop, -amounts)
        return np.asarray(steps.cumsum(axis=1)[:, :-1] * self.width)

    def groups(self, market: Market) -> Iterator[tuple[list[int], list[Contract]]]:
        """Yield the places and the contracts of each group that is valued together and is live."""
        kinds: dict[object, list[int]] = {}
        for place, contract in enumerate(self.contracts):
            if market.conventions.years(contract.maturity) > 0:
                kinds.setdefault(contract.kind, []).append(place)
        for places in kinds.values():
            for start in range(0, len(places), _LARGEST_GROUP):
                part = places[start : start + _LARGEST_GROUP]
                yield part, [self.contracts[place] for place in part]


def contract_of(trade: Trade, amortises: bool = True) -> Contract:
    """Return the contract that the trade is in, without its coupon and its notional."""
    return PRODUCTS[trade.type].from_terms(
        trade.terms,
        maturity=trade.maturity,
        amortises=amortises,
        fixed_recovery=trade.fixed_recovery,
    )


def check_trades(
    trades: Sequence[Trade], parts: ResolvedMarket, since: date, latest: bool
) -> list[Trade]:
    """Return the trades with dates for tenors and the pool's spelling of a name, or with an error.

    A trade that has matured after ``since`` is sound: it belongs in the explain. Only the
    ``latest`` market must have seen a trade start.
    """
    market, checked = parts.market, []
    for trade in trades:
        try:
            if trade.aliases and trade.name:
                spellings = (trade.name, *trade.aliases)
                in_pool = (name for name in spellings if name.casefold() in market.quotes.places)
                trade = trade.with_name(next(in_pool, trade.name))
            terms = contract_of(trade).checked(market, parts.model).own_terms()
            maturity = _maturity_date(trade, market.conventions, since, latest)
            if trade.unwind_date and isinstance(maturity, date) and trade.unwind_date >= maturity:
                trade = trade._replace(unwind_date=None)
            checked.append(trade._replace(terms=terms, maturity=maturity))
        except MaturedError as error:
            checked.append(trade.failed(f"the trade has matured: {error}"))
        except CdoPriceError as error:
            checked.append(trade.failed(str(error)))
    return checked


def _maturity_date(trade: Trade, conventions: Conventions, since: date, latest: bool) -> Maturity:
    """Return the trade's last day. A tenor runs from the trade date, or else the effective date."""
    maturity, single_name = trade.maturity, PRODUCTS[trade.type].is_single_name
    start = max(filter(None, (trade.start, trade.trade_date)), default=None)
    if latest and start and start > conventions.dates.today + timedelta(_SETTLING_DAYS):
        raise DealError(f"it starts on {start}; forward starts are not priced")
    if start and not isinstance(maturity, date):
        traded_on = checked_date(trade.trade_date or start, "")
        maturity = replace(conventions, valuation_date=traded_on).maturity(
            maturity, "", single_name
        )
    if isinstance(maturity, date) and maturity > since:
        return maturity
    return conventions.maturity(maturity, "", single_name)


def holdings_of(trades: Sequence[Trade], parts: ResolvedMarket) -> Holdings:
    """Return the trades as sums of distinct contracts.

    Contracts that have a span and share a ``kind`` are cut into common slices. Continuous legs
    are not sums over slices, so with those each distinct span is a contract.
    """
    traded = [contract_of(trade, parts.amortises) for trade in trades]
    is_sliced = parts.market.conventions.legs != "continuous"
    slices, edges = _cut_into_slices([c for c in traded if is_sliced and c.span])
    contracts, widths = [piece for piece, _ in slices], [width for _, width in slices]
    places: dict[Contract, int] = {}
    rows = []
    for trade, contract in zip(trades, traded, strict=True):
        size = trade.notional if trade.side == "buy" else -trade.notional
        if is_sliced and (span := contract.span):
            first, end = (edges[contract.kind, round(point, 9)] for point in span)
            rows.append((first, end, size / (span[1] - span[0]), trade.running_bp / 1e4))
            continue
        if (place := places.setdefault(contract, len(contracts))) == len(contracts):
            contracts.append(contract.as_holding())
            widths.append(1.0)
        rows.append((place, place + 1, size, trade.running_bp / 1e4))
    start, stop, scale, running = np.array(rows).T
    return Holdings(
        contracts, np.array(widths), start.astype(int), stop.astype(int), scale, running
    )


def _cut_into_slices(
    contracts: Sequence[Contract],
) -> tuple[list[tuple[Contract, float]], dict[tuple[object, float], int]]:
    """Return the slices with their widths, and the place of the slice above each kind's points."""
    spans_by_kind: dict[object, tuple[Contract, set[tuple[float, float]]]] = {}
    for contract in contracts:
        assert contract.span
        attach, detach = contract.span
        _, spans = spans_by_kind.setdefault(contract.kind, (contract, set()))
        spans.add((round(attach, 9), round(detach, 9)))
    slices: list[tuple[Contract, float]] = []
    edges = {}
    for kind, (contract, spans) in spans_by_kind.items():
        points = sorted({point for span in spans for point in span})
        for attach, detach in pairwise(points):
            edges[kind, attach] = len(slices)
            if any(low <= attach < high for low, high in spans):
                slices.append((contract.with_span(attach, detach), detach - attach))
        edges[kind, points[-1]] = len(slices)
    return slices, edges

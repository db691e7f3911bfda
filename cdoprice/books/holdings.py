"""One market's trades as sums of a few contracts, so that the cost follows those."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date, timedelta
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from cdoprice.errors import CdoPriceError, DealError, MaturedError, near_miss
from cdoprice.kernels.arrays import Floats, Ints
from cdoprice.market.market import Market
from cdoprice.pricing.contract import Contract
from cdoprice.products.basket import BasketContract, basket_model, members
from cdoprice.products.cds import CdsContract
from cdoprice.products.tranche import TrancheContract
from cdoprice.resolve.deal import ResolvedDeal
from cdoprice.terms.dates import Maturity, checked_date
from cdoprice.terms.trade import Trade

_AT_ONCE, _SETTLING_DAYS = 48, 5


class Holdings(NamedTuple):
    """Trade t holds ``scale[t] * width[c]`` of each contract c in ``start[t]:stop[t]``.

    Tranches of one maturity are cut into the slices between all of their points. A bought trade's
    scale is positive.
    """

    contracts: Sequence[Contract]
    width: Floats
    start: Ints
    stop: Ints
    scale: Floats
    running: Floats

    def summed(self, figures: Floats) -> Floats:
        """``[..., contract]`` -> ``[..., trade]``."""
        sums = np.zeros((*figures.shape[:-1], len(self.width) + 1))
        np.cumsum(figures * self.width, axis=-1, out=sums[..., 1:])
        return np.asarray(self.scale * (sums[..., self.stop] - sums[..., self.start]))

    def worth(self, legs: Floats) -> Floats:
        """Each trade's value from ``legs[2, contract]``, or its change from theirs."""
        default, premium = self.summed(legs)
        return np.asarray(default - self.running * premium)

    def net(self) -> Floats:
        """``[2, contract]``: the value of all the trades is the sum of these times the legs."""
        steps = np.zeros((2, len(self.width) + 1))
        for leg, amounts in enumerate((self.scale, -self.running * self.scale)):
            np.add.at(steps[leg], self.start, amounts)
            np.add.at(steps[leg], self.stop, -amounts)
        return np.asarray(steps.cumsum(axis=1)[:, :-1] * self.width)

    def groups(self, market: Market) -> Iterator[tuple[list[int], list[Any]]]:
        """The places and the contracts that are valued together. Matured ones are left out."""
        kinds: dict[object, list[int]] = {}
        for place, contract in enumerate(self.contracts):
            if market.conventions.years(contract.maturity) > 0:
                kinds.setdefault(contract.kind, []).append(place)
        for places in kinds.values():
            for start in range(0, len(places), _AT_ONCE):
                part = places[start : start + _AT_ONCE]
                yield part, [self.contracts[place] for place in part]


def check_trades(
    trades: Sequence[Trade], parts: ResolvedDeal, since: date, latest: bool
) -> list[Trade]:
    """With dates for tenors and the pool's own spelling of a name; or with an error.

    A trade that has matured after ``since`` is sound: it belongs in the explain. A tenor runs from
    the trade date, or else from the effective date. Only the ``latest`` market must have
    seen it start.
    """
    quotes, found = parts.market.quotes, []
    counts = Counter(name.casefold() for name in quotes.names)
    for trade in trades:
        try:
            if trade.type == "cds":
                known = (name for name in (trade.name, *trade.aliases) if name.casefold() in counts)
                trade = trade._replace(name=next(known, trade.name))
                if (count := counts[trade.name.casefold()]) != 1:
                    hint = near_miss(trade.name, quotes.names) if len(counts) < 5000 else ""
                    cause = f"the market has {count or 'no'} companies called '{trade.name}'"
                    raise DealError(f"{cause}; {hint}" if hint and not count else cause)
                trade = trade._replace(name=quotes.names[quotes.places[trade.name.casefold()]])
            elif trade.type == "basket":
                basket_model(parts.model)
                if trade.rank > members(parts.market):
                    raise DealError(
                        f"rank {trade.rank} is above the pool's {members(parts.market)} names"
                    )
            maturity, today = trade.maturity, quotes.conventions.dates.today
            start = max(filter(None, (trade.start, trade.trade_date)), default=None)
            if start and start > today + timedelta(_SETTLING_DAYS) and latest:
                raise DealError(f"it starts on {start}; forward starts are not priced")
            if start and not isinstance(maturity, date):
                traded = checked_date(trade.trade_date or start, "")
                began = replace(quotes.conventions, valuation_date=traded)
                maturity = began.maturity(maturity, "", trade.type == "cds")
            if not (isinstance(maturity, date) and maturity > since):
                maturity = quotes.conventions.maturity(maturity, "", trade.type == "cds")
            found.append(trade._replace(maturity=maturity))
        except MaturedError as error:
            found.append(trade.failed(f"the trade has matured: {error}"))
        except CdoPriceError as error:
            found.append(trade.failed(str(error)))
    return found


def holdings_of(trades: Sequence[Trade], parts: ResolvedDeal) -> Holdings:
    """Continuous legs are not sums over slices, so there each tranche is a contract."""
    sliced = parts.market.conventions.legs != "continuous"
    contracts: list[Contract] = []
    edges: dict[object, int] = {}
    for maturity, spans in _spans(trades).items() if sliced else ():
        points = sorted({point for span in spans for point in span})
        for attach, detach in pairwise(points):
            edges[maturity, attach] = len(contracts)
            if any(low <= attach < high for low, high in spans):
                contracts.append(
                    TrancheContract(
                        attach=attach, detach=detach, amortises=parts.amortises, maturity=maturity
                    )
                )
        edges[maturity, points[-1]] = len(contracts)
    width = [c.detach - c.attach for c in contracts if isinstance(c, TrancheContract)]
    rows = []
    for trade in trades:
        size = trade.notional if trade.side == "buy" else -trade.notional
        if sliced and trade.type == "tranche":
            ends = (
                edges[trade.maturity, round(point, 9)] for point in (trade.attach, trade.detach)
            )
            rows.append((*ends, size / (trade.detach - trade.attach), trade.running_bp / 1e4))
            continue
        contract = contract_of(trade, parts.amortises)
        if (place := edges.setdefault(contract, len(contracts))) == len(contracts):
            contracts.append(contract)
            width.append(1.0)
        rows.append((place, place + 1, size, trade.running_bp / 1e4))
    start, stop, scale, running = np.array(rows).T
    return Holdings(contracts, np.array(width), start.astype(int), stop.astype(int), scale, running)


def contract_of(trade: Trade, amortises: bool) -> Contract:
    if trade.type == "cds":
        return CdsContract(company=trade.name, maturity=trade.maturity)
    if trade.type == "basket":
        return BasketContract(rank=trade.rank, maturity=trade.maturity)
    amortises = amortises or trade.type == "index"
    return TrancheContract(
        attach=trade.attach, detach=trade.detach, amortises=amortises, maturity=trade.maturity
    )


def _spans(trades: Sequence[Trade]) -> dict[Maturity, set[tuple[float, float]]]:
    spans: dict[Maturity, set[tuple[float, float]]] = {}
    for trade in trades:
        if trade.type == "tranche":
            spans.setdefault(trade.maturity, set()).add(
                (round(trade.attach, 9), round(trade.detach, 9))
            )
    return spans

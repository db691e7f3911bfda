"""One market's trades: their sensitivities in money. docs/books.md defines them."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import timedelta
from functools import partial
from typing import NamedTuple

import numpy as np

from cdoprice.analytics.risk import PASSES, SAMPLED
from cdoprice.books.holdings import Holdings
from cdoprice.books.marks import mark_to_market
from cdoprice.books.quote_fit import QuoteFit
from cdoprice.errors import DealError
from cdoprice.kernels.arrays import Floats
from cdoprice.market.market import Market
from cdoprice.market.quotes import PAR, CdsQuotes
from cdoprice.measures.bumps import Repricer
from cdoprice.measures.moves import (
    BASIS_POINT,
    MARKET_STEP,
    PERCENT,
    SPREAD_STEP,
    MarketMoves,
    derivative,
    per_basis_point,
)
from cdoprice.measures.one_pass import OnePass, sensitivities
from cdoprice.pricing.method_range import range_warnings
from cdoprice.pricing.model import Model
from cdoprice.pricing.valuation import value
from cdoprice.products.cds import CdsContract, are_live, cds_legs, places_of
from cdoprice.products.tranche import TrancheContract
from cdoprice.resolve.deal import ResolvedDeal
from cdoprice.results.book import Hedge

_SENSITIVITIES = ("cs01", "index_cs01", "index_gamma", "correlation01", "recovery01", "ir01")


class MarketRisk(NamedTuple):
    """``figures`` and ``by_strike`` are by trade. ``by_tenor`` and ``jumps`` are net, by name."""

    figures: dict[str, Floats]
    by_strike: dict[float, Floats]
    by_tenor: dict[str, Floats]
    jumps: Floats
    hedges: Sequence[Hedge]
    warnings: Sequence[str]
    quote_fit: QuoteFit


class _Sums:
    """Gathers each group's changes in its legs: by contract, and net by name or index tenor."""

    def __init__(self, holdings: Holdings, market: Market) -> None:
        self.market, self.moves, self._net = market, MarketMoves(market), holdings.net()
        self.legs: dict[str | float, Floats] = defaultdict(lambda: np.zeros(self._net.shape))
        self.by_tenor = np.zeros((len(self.moves.name_tenors), len(market.pool.loss)))
        self.jumps = np.zeros(len(market.pool.loss))
        self.by_index_tenor = np.zeros(len(market.basis.factors) if market.basis else 0)

    def add_pool_contracts(self, places: list[int], risk: Repricer) -> None:
        net, moves = self._net[:, places], self.moves
        for tenor in range(len(self.by_tenor)):
            deltas = risk.deltas(per_basis_point(partial(moves.with_names, tenor)))
            self.legs["cs01"][:, places] += deltas.sum(axis=2)
            self.by_tenor[tenor] += np.tensordot(net, deltas)
        for tenor in range(len(self.by_index_tenor)):
            delta = risk.total_delta(per_basis_point(partial(moves.with_index, tenor)))
            self.legs["index_cs01"][:, places] += delta
            self.by_index_tenor[tenor] += (net * delta).sum()
        if self.market.basis:
            self.legs["index_gamma"][:, places] = second_difference(
                lambda h: risk.legs(moves.with_index(None, h))
            )
        self.jumps += np.tensordot(net, risk.jump_to_default())
        self.legs["recovery01"][:, places], self.legs["ir01"][:, places] = (
            risk.recovery_delta(),
            risk.rate_delta(),
        )
        if (correlation := risk.correlation_delta()) is not None:
            self.legs["correlation01"][:, places] = correlation
        for strike, delta in (risk.correlation_by_quoted_strike() or {}).items():
            self.legs[strike][:, places] = delta

    def add_single_names(self, places: list[int], group: list[CdsContract]) -> None:
        net, market, names = self._net[:, places], self.market, places_of(group, self.market)

        def slope(moved: Callable[[float], Market], step: float) -> Floats:
            return derivative(lambda h: cds_legs(group, moved(h)), step)

        for tenor in range(len(self.by_tenor)):
            delta = BASIS_POINT * slope(partial(self.moves.with_names, tenor), SPREAD_STEP)
            self.legs["cs01"][:, places] += delta
            self.by_tenor[tenor, names] += (net * delta).sum(axis=0)
        self.legs["recovery01"][:, places] = PERCENT * slope(
            self.moves.with_recoveries, MARKET_STEP
        )
        self.legs["ir01"][:, places] = BASIS_POINT * slope(self.moves.with_rates, MARKET_STEP)
        paid = market.pool.lgd[names] * are_live(group, market)
        self.jumps[names] += net[0] * paid - (net * cds_legs(group, market)).sum(axis=0)


def market_risk(holdings: Holdings, parts: ResolvedDeal, quote_fit: QuoteFit) -> MarketRisk:
    market, model, sums = parts.market, parts.model, _Sums(holdings, parts.market)
    warnings: list[str] = []
    for places, group in holdings.groups(market):
        if isinstance(group[0], CdsContract):
            sums.add_single_names(places, group)
            continue
        (found,) = value(group, market, model.with_settings(passes=PASSES), by_name=True)
        warnings += [*found.curves.warnings, *range_warnings([found])]
        warnings += [SAMPLED] * (found.curves.deviations is not None)
        sums.add_pool_contracts(places, sensitivities(found, sums.moves))
    today = mark_to_market(holdings, market, model)
    tomorrow = market.conventions.dates.today + timedelta(1)
    figures = {"value": today.value, "accrued": today.accrued()}
    figures |= {key: holdings.worth(sums.legs[key]) for key in _SENSITIVITIES}
    figures["theta"] = today.earned_until(tomorrow) - today.value
    if any(market.conventions.years(c.maturity) > 1.5 / 365 for c in holdings.contracts):
        figures["theta"] += mark_to_market(holdings, market.on(tomorrow), model).value
    by_strike: dict[float, Floats] = {}
    for strike in sorted(key for key in sums.legs if not isinstance(key, str)):
        quoted = parts.mapped.sources[strike] if parts.mapped else strike
        by_strike[quoted] = by_strike.get(quoted, 0) + holdings.worth(sums.legs[strike])
    by_tenor = dict(zip(sums.moves.name_tenors, sums.by_tenor, strict=True))
    hedges = _hedges(sums, model)
    return MarketRisk(figures, by_strike, by_tenor, sums.jumps, hedges, warnings, quote_fit)


def second_difference(at: Callable[[float], Floats]) -> Floats:
    """The second difference over 1 bp, from one side if spreads cannot fall."""
    with suppress(DealError):
        return at(BASIS_POINT) + at(-BASIS_POINT) - 2 * at(0.0)
    return at(2 * BASIS_POINT) + at(0.0) - 2 * at(BASIS_POINT)


def _hedges(sums: _Sums, model: Model) -> list[Hedge]:
    """An index's value moves only with its own quote, so each maturity is hedged by itself."""
    if not isinstance(index := sums.market.quotes.index, CdsQuotes):
        return []
    coupon = float(index.values[0, 0] if index.kind == PAR else index.coupon[0])
    hedges, whole = [], float(sums.by_index_tenor.sum())
    for tenor, maturity in enumerate(index.maturities):
        contract = TrancheContract(attach=0.0, detach=1.0, amortises=True, maturity=maturity)
        (found,) = value([contract], sums.market, model, by_name=True)
        move = per_basis_point(partial(sums.moves.with_index, tenor))
        default, premium = OnePass(found, sums.moves).total_delta(move)[:, 0].tolist()
        if per_unit := default - coupon * premium:
            held = float(sums.by_index_tenor[tenor])
            hedges.append(
                Hedge("", maturity, 1e4 * coupon, held, -held / per_unit, -whole / per_unit)
            )
    return hedges

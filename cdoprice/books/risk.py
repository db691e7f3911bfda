"""The sensitivities of one market's trades, in money. ``measures`` defines each of them."""

from collections import defaultdict
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from cdoprice.books.holdings import Holdings
from cdoprice.books.marks import mark_to_market
from cdoprice.books.quote_fit import QuoteFit
from cdoprice.kernels.arrays import Floats
from cdoprice.market.market import Market
from cdoprice.market.quotes import PAR, CdsQuotes
from cdoprice.measures import definitions as measures
from cdoprice.measures.bumps import Repricer
from cdoprice.measures.moves import MarketMoves
from cdoprice.measures.one_pass import OnePass
from cdoprice.pricing.method_range import range_warnings
from cdoprice.pricing.model import Model
from cdoprice.pricing.valuation import value
from cdoprice.products.index import IndexContract
from cdoprice.resolve.market import ResolvedMarket
from cdoprice.results.book import Hedge

_MEASURES = ("cs01", "index_cs01", "index_gamma", "correlation01", "recovery01", "ir01", "theta")


class MarketRisk(NamedTuple):
    """One market's risk.

    ``figures`` and ``by_strike`` have an entry for each trade. ``by_tenor`` and ``jumps`` are net
    of all trades, with an entry for each name.
    """

    figures: dict[str, Floats]
    by_strike: dict[float, Floats]
    by_tenor: dict[str, Floats]
    jumps: Floats
    hedges: Sequence[Hedge]
    warnings: Sequence[str]
    quote_fit: QuoteFit


class _RiskSums:
    """The running totals of the risk measures, over the groups of contracts.

    ``legs`` and ``legs_by_strike`` hold changes as ``[leg, contract]``. The other sums are in
    money, net of all trades.
    """

    def __init__(self, holdings: Holdings, market: Market) -> None:
        self.market, self.moves, self._net = market, MarketMoves(market), holdings.net()
        self.legs = {measure: np.zeros(self._net.shape) for measure in _MEASURES}
        self.legs_by_strike: dict[float, Floats] = defaultdict(lambda: np.zeros(self._net.shape))
        self.by_tenor = np.zeros((len(self.moves.name_tenors), len(market.pool.loss)))
        self.jumps = np.zeros(len(market.pool.loss))
        self.by_index_tenor = np.zeros(len(market.basis.factors) if market.basis else 0)

    def add(self, places: list[int], pricer: Repricer) -> None:
        """Add the group whose contracts are at these places in the holdings."""
        net = self._net[:, places]
        for tenor in range(len(self.by_tenor)):
            by_name = measures.cs01(pricer, tenor)
            self.legs["cs01"][:, places] += by_name.sum(axis=2)
            self.by_tenor[tenor] += np.tensordot(net, by_name)
        for tenor in range(len(self.by_index_tenor)):
            change = measures.index_cs01(pricer, tenor)
            self.legs["index_cs01"][:, places] += change
            self.by_index_tenor[tenor] += (net * change).sum()
        if self.market.basis:
            self.legs["index_gamma"][:, places] = measures.index_gamma(pricer)
        self.jumps += np.tensordot(net, measures.jump_to_default(pricer))
        self.legs["recovery01"][:, places] = measures.recovery01(pricer)
        self.legs["ir01"][:, places] = measures.ir01(pricer)
        if (correlation := measures.correlation01(pricer)) is not None:
            self.legs["correlation01"][:, places] = correlation
        for strike, change in measures.correlation01_by_strike(pricer).items():
            self.legs_by_strike[strike][:, places] = change


def market_risk(holdings: Holdings, parts: ResolvedMarket, quote_fit: QuoteFit) -> MarketRisk:
    """Return the value and every sensitivity of the holdings, and their index hedges."""
    market, model, sums = parts.market, parts.model, _RiskSums(holdings, parts.market)
    today, market_on = mark_to_market(holdings, market, model), cache(market.on)
    warnings: list[str] = []
    for (places, group), marked in zip(holdings.groups(market), today.valuations, strict=True):
        by_name = marked
        if not group[0].is_single_name:
            for_risk = model.with_settings(passes=measures.PASSES)
            (by_name,) = value(group, market, for_risk, by_name=True)
        warnings += [*by_name.curves.warnings, *range_warnings([by_name])]
        if by_name.curves.deviations is not None:
            warnings.append(measures.SAMPLED)
        sums.add(places, measures.choose_pricer(by_name, sums.moves))
        sums.legs["theta"][:, places] = measures.theta(marked, model, market_on)
    figures = {"value": today.value, "accrued": today.accrued()}
    figures |= {measure: holdings.worth(legs) for measure, legs in sums.legs.items()}
    by_strike: dict[float, Floats] = {}
    for strike in sorted(sums.legs_by_strike):
        quoted = parts.mapped.sources[strike] if parts.mapped else strike
        by_strike[quoted] = by_strike.get(quoted, 0) + holdings.worth(sums.legs_by_strike[strike])
    by_tenor = dict(zip(sums.moves.name_tenors, sums.by_tenor, strict=True))
    hedges = _index_hedges(sums, model)
    return MarketRisk(figures, by_strike, by_tenor, sums.jumps, hedges, warnings, quote_fit)


def _index_hedges(sums: _RiskSums, model: Model) -> list[Hedge]:
    """Return the index protection at each quoted maturity that makes the index CS01 zero.

    An index's value moves only with its own quote, so each maturity is hedged by itself.
    """
    if not isinstance(index := sums.market.quotes.index, CdsQuotes):
        return []
    coupon = float(index.values[0, 0] if index.kind == PAR else index.coupon[0])
    hedges, total_cs01 = [], float(sums.by_index_tenor.sum())
    for tenor, maturity in enumerate(index.maturities):
        (hedge,) = value([IndexContract(maturity=maturity)], sums.market, model, by_name=True)
        default, premium = measures.index_cs01(OnePass(hedge, sums.moves), tenor)[:, 0].tolist()
        if per_unit := default - coupon * premium:
            cs01 = float(sums.by_index_tenor[tenor])
            hedges.append(
                Hedge("", maturity, 1e4 * coupon, cs01, -cs01 / per_unit, -total_cs01 / per_unit)
            )
    return hedges

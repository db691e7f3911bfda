"""The sensitivities of one market's trades, in money. ``measures`` defines each of them."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from cdoprice.books.hedge_instruments import PointRisk, base_correlations, index_hedges
from cdoprice.books.holdings import Holdings
from cdoprice.books.marks import mark_to_market
from cdoprice.books.quote_fit import QuoteFit
from cdoprice.cashflows.cds import Cds
from cdoprice.engines.base import Settings
from cdoprice.kernels.arrays import Floats
from cdoprice.market.market import Market
from cdoprice.market.quotes import PAR, CdsQuotes
from cdoprice.measures import definitions as measures
from cdoprice.measures.bumps import Repricer
from cdoprice.measures.moves import BASIS_POINT, SPREAD_STEP, MarketMoves, derivative
from cdoprice.pricing.method_range import range_warnings
from cdoprice.pricing.valuation import value
from cdoprice.resolve.deal_model import Mapped
from cdoprice.resolve.market import ResolvedMarket
from cdoprice.results.book import Hedge

_MEASURES = ("cs01", "index_cs01", "index_gamma", "correlation01", "recovery01", "ir01", "theta")
_NAME_HEDGE_YEARS, _STANDARD_COUPON = 5.0, 0.01


class MarketRisk(NamedTuple):
    """One market's risk.

    ``figures`` and ``by_strike`` have an entry for each trade. ``by_tenor`` and ``jumps`` are net
    of all trades, with an entry for each name.

    The fields after ``quote_fit`` serve the hedges. ``by_index_tenor`` and ``by_point`` are the net
    index CS01 and correlation risk, with a bespoke pool's mapping held as in ``mapped``.
    ``five_year_cs01`` is that of one unit of protection on each name. ``correlations`` and
    ``settings`` are the model's.
    """

    figures: dict[str, Floats]
    by_strike: dict[float, Floats]
    by_tenor: dict[str, Floats]
    jumps: Floats
    hedges: Sequence[Hedge]
    warnings: Sequence[str]
    quote_fit: QuoteFit
    by_index_tenor: Floats
    by_point: PointRisk
    five_year_cs01: Floats
    mapped: Mapped | None
    correlations: Mapping[Any, Any]
    settings: Settings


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
        self.by_point: PointRisk = defaultdict(float)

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
        maturity = pricer.valuation.contracts[0].maturity
        for point, change in measures.correlation01_by_point(pricer).items():
            self.by_point[maturity, point] += float((net * change).sum())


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
    return MarketRisk(
        figures=figures,
        by_strike=by_strike,
        by_tenor=by_tenor,
        jumps=sums.jumps,
        hedges=index_hedges(sums.moves, model, sums.by_index_tenor),
        warnings=warnings,
        quote_fit=quote_fit,
        by_index_tenor=sums.by_index_tenor,
        by_point=dict(sums.by_point),
        five_year_cs01=_five_year_cs01(sums.moves),
        mapped=parts.mapped,
        correlations=base_correlations(model),
        settings=model.settings,
    )


def _five_year_cs01(moves: MarketMoves) -> Floats:
    """Return each name's ``cs01`` of one unit of five-year protection; 0 if it has defaulted.

    The coupon is that of the name's quote. A par spread or an intensity has the standard one.
    """
    market, hazards = moves.market, moves.market.name_hazards
    coupon = np.full(len(hazards.rates), _STANDARD_COUPON)
    if isinstance(credit := market.quotes.credit, CdsQuotes) and credit.kind != PAR:
        coupon = credit.coupon
    maturity = market.conventions.maturity(_NAME_HEDGE_YEARS, "", single_name=True)
    cds = Cds(market.conventions, maturity, market.discount, hazards.knots)

    def protection_value(tenor: int, step: float) -> Floats:
        default, premium = cds.legs(moves.with_names(tenor, step).name_hazards.rates)
        return np.asarray(market.pool.lgd * default - coupon * premium)

    # Tenor by tenor, because ``moves`` has already built those markets.
    tenors = range(len(moves.name_tenors))
    slopes = [derivative(partial(protection_value, tenor), SPREAD_STEP) for tenor in tenors]
    cs01: Floats = BASIS_POINT * np.sum(slopes, axis=0)
    cs01[list(market.quotes.defaulted)] = 0.0
    return cs01

"""Carry a bespoke pool's spread and correlation risk through its mapping to its index.

The mapping pairs an index strike K with the bespoke strike k at which a measure m agrees:
``m_bespoke(k, rho) = m_index(K, rho)``. A small move opens a gap between the two sides, and the
implicit function theorem gives ``dk = -gap / (dm_bespoke / dk)``. The moved skew changes the
correlation at each of the trades' points, where their risk is already known.
"""

from collections.abc import Iterator, Mapping, Sequence
from datetime import timedelta
from typing import NamedTuple

import numpy as np

from cdoprice.books.hedge_instruments import PointRisk
from cdoprice.books.holdings import Holdings
from cdoprice.books.marks import mark_to_market
from cdoprice.books.risk import MarketRisk
from cdoprice.copulas.base_correlation import correlations_at, skew_at
from cdoprice.errors import CdoPriceError
from cdoprice.kernels.arrays import Floats
from cdoprice.market.market import Market, build_market
from cdoprice.measures.bumps import Repricer
from cdoprice.measures.moves import BASIS_POINT, PERCENT, MarketMoves
from cdoprice.pricing.model import Model
from cdoprice.resolve.deal_model import build_model
from cdoprice.resolve.deal_quotes import resolve_quotes
from cdoprice.resolve.mapping import MappingPool, place_skew
from cdoprice.resolve.skew_maturity import find_bespoke_maturity, find_skew_maturity
from cdoprice.terms.copula import Copula, is_surface
from cdoprice.terms.dates import Maturity
from cdoprice.terms.deal import Deal

_SPREAD_STEP, _CORRELATION_STEP, _STRIKE_STEP = 0.05 * BASIS_POINT, 3e-4, 1e-6
_MATCHED = 1e-6
"""Two measures this close were matched. Any other point of a skew was extrapolated."""


class BespokeRisk(NamedTuple):
    """A bespoke pool's risk to its index's quotes and base correlations, in money.

    ``own_index_cs01`` is what mapping again adds to the risk to the pool's own index quotes.
    """

    index_cs01: Floats
    by_point: PointRisk
    own_index_cs01: Floats


class _MappedSkew:
    """One skew of the mapping, and the gain as it moves, for the trades that are valued on it.

    ``matches`` pairs the index's strikes with the bespoke pool's. ``risks`` lists the trades'
    points, each with its gain for 0.01 more correlation.
    """

    def __init__(
        self,
        skew: Mapping[float, float],
        pools: tuple[MappingPool, MappingPool],
        rule: str,
        matches: Mapping[float, float],
        risks: Sequence[tuple[float, float]],
    ) -> None:
        self.skew, (self._index, self._bespoke) = skew, pools
        self._measure = getattr(MappingPool, rule)
        self._points, self._risks = np.array(risks).T
        self._matches: dict[float, float] = {}
        self._gaps: dict[float, float] = {}
        self._slopes: dict[float, float] = {}
        for strike, match in matches.items():
            target = self._measure(self._index, strike, skew[strike])
            reached = self._measure(self._bespoke, match, skew[strike])
            if abs(reached - target) > _MATCHED or not 0 < match < 1:
                continue
            above = self._measure(self._bespoke, match + _STRIKE_STEP, skew[strike])
            self._matches[strike] = match
            if above - reached > _MATCHED * _STRIKE_STEP:
                self._gaps[strike] = reached - target
                self._slopes[strike] = (above - reached) / _STRIKE_STEP
        self._today = self._correlations(skew, self._matches, *pools)

    def correlation01(self, strike: float) -> float:
        """Return the gain for 0.01 more on the index's correlation at one strike."""
        step = _CORRELATION_STEP if self.skew[strike] < 0.5 else -_CORRELATION_STEP
        skew = {**self.skew, strike: self.skew[strike] + step}
        return self._gain(skew, self._index, self._bespoke, [strike]) * PERCENT / step

    def gain_on(self, index: Market, bespoke: Market) -> float:
        """Return the gain from mapping again between these slightly moved markets."""
        pools = self._index._replace(market=index), self._bespoke._replace(market=bespoke)
        return self._gain(self.skew, *pools, list(self.skew))

    def _gain(
        self,
        skew: Mapping[float, float],
        index: MappingPool,
        bespoke: MappingPool,
        moved_strikes: Sequence[float],
    ) -> float:
        matches = dict(self._matches)
        for strike in self._slopes.keys() & moved_strikes:
            gap = self._measure(bespoke, matches[strike], skew[strike])
            gap -= self._measure(index, strike, skew[strike])
            matches[strike] -= (gap - self._gaps[strike]) / self._slopes[strike]
        change = self._correlations(skew, matches, index, bespoke) - self._today
        return float(self._risks @ change) / PERCENT

    def _correlations(
        self,
        skew: Mapping[float, float],
        matches: Mapping[float, float],
        index: MappingPool,
        bespoke: MappingPool,
    ) -> Floats:
        """Return the mapped correlation at each of the trades' points."""
        placed = place_skew(skew, matches, index, bespoke)
        return correlations_at({k: point.correlation for k, point in placed.items()}, self._points)


def bespoke_risk(deal: Deal, holdings: Holdings, risk: MarketRisk) -> BespokeRisk:
    """Return the holdings' risk to the index that their pool is mapped from.

    As an index quote widens, the pool's intensities grow by the same factors as the index's. A pool
    with index quotes of its own keeps its level, and only its mapping moves.
    """
    assert risk.mapped
    market, index = market_of(deal), market_of(deal.copula.parameters["index"])
    model = build_model(deal, risk.mapped.copula, market, risk.settings)
    skews = list(_mapped_skews(deal, market, model, index, risk))
    by_point: PointRisk = {}
    for end, mapped in skews:
        for strike in mapped.skew:
            by_point[end, strike] = by_point.get((end, strike), 0.0) + mapped.correlation01(strike)

    def mapping_gain(moved_index: Market, moved_pool: Market) -> float:
        return sum(mapped.gain_on(moved_index, moved_pool) for _, mapped in skews)

    wider_indices = _widened_by_tenor(index)
    wider_pools = [_following(market, index, wider) for wider in wider_indices]
    gains = np.array([mapping_gain(*pair) for pair in zip(wider_indices, wider_pools, strict=True)])
    if wider_pools and not market.basis:
        gains += _gains_with_mapping_held(holdings, market, model, wider_pools)
    own_gains = np.array([mapping_gain(index, wider) for wider in _widened_by_tenor(market)])
    per_bp = BASIS_POINT / _SPREAD_STEP
    return BespokeRisk(per_bp * gains, by_point, per_bp * own_gains)


def find_index_label(deal: Deal, markets: Mapping[str, Deal]) -> str | None:
    """Return the label of the market that a bespoke pool is mapped from, or None if none is.

    That market has the index's names, weights and curves, from whatever file. Of several such, one
    that also has its correlations is taken.
    """
    index = deal.copula.parameters["index"]
    others = {k: other for k, other in markets.items() if "index" not in other.copula.parameters}
    for label, other in others.items():
        if other is index:
            return label
    index_market = market_of(index)
    labels = [
        label
        for label, other in others.items()
        if list(other.portfolio.labels) == list(index.portfolio.labels)
        and _has_same_curves(other, index_market)
    ]
    skew = index.copula.parameters.get("correlations")
    same_skew = [k for k in labels if others[k].copula.parameters.get("correlations") == skew]
    return next(iter(same_skew or labels), None)


def market_of(deal: Deal) -> Market:
    """Return the deal's curves, without the cost of mapping its correlations."""
    with deal.located():
        return build_market(resolve_quotes(deal, [])[0])


def _has_same_curves(deal: Deal, index: Market) -> bool:
    try:
        market = market_of(deal)
    except CdoPriceError:
        return False
    if (market.basis and market.basis.maturities) != (index.basis and index.basis.maturities):
        return False
    pairs = (
        (market.hazards.knots, index.hazards.knots),
        (market.hazards.rates, index.hazards.rates),
        (market.pool.loss, index.pool.loss),
    )
    return all(a.shape == b.shape and np.allclose(a, b, rtol=1e-6, atol=0) for a, b in pairs)


def _mapped_skews(
    deal: Deal, market: Market, model: Model, index: Market, risk: MarketRisk
) -> Iterator[tuple[Maturity, _MappedSkew]]:
    """Yield each skew that the trades are valued on, with its maturity on the index.

    The maturities are paired as ``map_index_copula`` pairs them.
    """
    assert risk.mapped
    parameters = deal.copula.parameters
    index_deal = parameters["index"]
    curve = parameters.get("correlations", index_deal.copula.parameters.get("correlations"))
    copula = Copula(deal.copula.type, parameters, correlations=curve)
    index_model = build_model(index_deal, copula, index, model.settings)
    correlations = index_model.copula.values["correlations"]
    rule = index_model.copula.values.get("mapping", "tlp")
    mapped = risk.mapped.copula.parameters["correlations"]
    if is_surface(mapped):
        today, bespoke_skews, index_ends = index_deal.valuation_date, mapped, {}
        for end in mapped:
            years = market.conventions.years(end)
            index_ends[end] = today + timedelta(max(round(365 * years), 1)) if today else years
    else:
        index_end = find_skew_maturity(index_deal, correlations)
        deal_end = market.conventions.maturity(deal.maturity, "maturity")
        end = find_bespoke_maturity(deal, deal_end, index_end)
        bespoke_skews, index_ends = {end: mapped}, {end: index_end}
    for end, index_end in index_ends.items():
        risks = [
            (point, gain)
            for (maturity, point), gain in risk.by_point.items()
            if maturity == end or not is_surface(mapped)
        ]
        if not risks:
            continue
        pools = (
            MappingPool(index, index_model, index.conventions.years(index_end)),
            MappingPool(market, model, market.conventions.years(end)),
        )
        skew = skew_at(correlations, index_end)
        matches = {risk.mapped.sources[k]: k for k in bespoke_skews[end] if 0 < k < 1}
        yield index_end, _MappedSkew(skew, pools, rule, matches, risks)


def _widened_by_tenor(market: Market) -> list[Market]:
    """Return a market for each index quote, with that quote one step wider."""
    moves, tenors = MarketMoves(market), len(market.basis.factors) if market.basis else 0
    return [moves.with_index(tenor, _SPREAD_STEP) for tenor in range(tenors)]


def _following(market: Market, index: Market, wider_index: Market) -> Market:
    """Return the pool with its intensities scaled as the index's are, unless it has a basis."""
    if market.basis:
        return market
    assert index.basis and wider_index.basis
    growth = wider_index.basis.factors / index.basis.factors
    return market.requoted(index=index.basis._replace(factors=growth))


def _gains_with_mapping_held(
    holdings: Holdings, market: Market, model: Model, moved_markets: Sequence[Market]
) -> Floats:
    """Return the holdings' gain on each moved market, at today's correlations."""
    net, moves, gains = holdings.net(), MarketMoves(market), np.zeros(len(moved_markets))
    for valuation in mark_to_market(holdings, market, model).valuations:
        if valuation.contracts[0].is_single_name:
            continue
        pricer, weights = Repricer(valuation, moves), net[:, valuation.places]
        today = pricer.legs()
        gains += [(weights * (pricer.legs(moved) - today)).sum() for moved in moved_markets]
    return gains

"""Hedge one market's index and correlation risk, and say what its quotes cannot hedge."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from cdoprice.books.bespoke_risk import market_of
from cdoprice.books.hedge_instruments import (
    Instrument,
    PointRisk,
    at_quoted_points,
    base_correlations,
    index_hedges,
    index_instruments,
    quoted_surface,
    tranche_instruments,
)
from cdoprice.books.hedge_solver import solve_hedge
from cdoprice.books.risk import MarketRisk
from cdoprice.books.tasks import resolve_book_market
from cdoprice.kernels.arrays import Floats
from cdoprice.market.market import Market
from cdoprice.measures.moves import MarketMoves
from cdoprice.pricing.model import Model
from cdoprice.resolve.deal_model import build_model
from cdoprice.results.book import Hedge
from cdoprice.terms.dates import tenor_label
from cdoprice.terms.deal import Deal

_NEGLIGIBLE_MONEY, _NEGLIGIBLE_SHARE = 0.5, 1e-3


class Exposure(NamedTuple):
    """Risk to one market's index quotes, with an entry for each, and to its base correlations."""

    index_cs01: Floats
    by_point: PointRisk


class MarketHedge(NamedTuple):
    """One market's hedges, and its correlation risk at its quoted points, in the book's currency.

    ``notionals`` is the protection to buy on each instrument, if trades were asked for.
    """

    method: str
    hedges: Sequence[Hedge]
    correlation01: PointRisk
    notionals: Sequence[tuple[Instrument, float]] = ()
    warnings: Sequence[str] = ()


def hedge_market(
    deal: Deal, risk: MarketRisk | None, from_mappings: Sequence[Exposure], with_trades: bool
) -> MarketHedge:
    """Return the hedge of a market's own trades, and of the risk that mappings bring to it."""
    exposures = list(from_mappings)
    if risk:
        # A bespoke pool's correlation risk has gone to its index.
        exposures.append(Exposure(risk.by_index_tenor, {} if risk.mapped else risk.by_point))
    index_cs01, by_point = _net(exposures)
    if risk and not (from_mappings or with_trades):
        correlation01 = at_quoted_points(by_point, quoted_surface(deal, risk.correlations))
        return MarketHedge(risk.settings.method, risk.hedges, correlation01)
    market, model = _market_and_model(deal, risk)
    moves, method = MarketMoves(market), model.settings.method
    surface = quoted_surface(deal, base_correlations(model))
    correlation01 = at_quoted_points(by_point, surface)
    hedges = index_hedges(moves, model, index_cs01)
    if not with_trades:
        return MarketHedge(method, hedges, correlation01)
    indices = index_instruments(moves, model)
    tranches = tranche_instruments(deal, moves, model) if surface else []
    solved = solve_hedge(index_cs01, correlation01, surface, indices, tranches)
    warnings = list(_unquoted_points(correlation01, solved.correlation_left))
    is_bespoke = bool(risk and risk.mapped)
    if not indices and not is_bespoke:
        warnings.append("it has no index quotes, so the hedge leaves its spread risk")
    if not surface and not is_bespoke:
        own_risk = float(risk.figures["correlation01"].sum()) if risk else 0.0
        flat_risk = own_risk + sum(by_point.values())
        if abs(flat_risk) > _NEGLIGIBLE_MONEY:
            warnings.append(
                f"it has no base correlations, so the hedge leaves its correlation01 of "
                f"{flat_risk:,.0f}; fit them with --calibrate"
            )
    return MarketHedge(method, hedges, correlation01, solved.notionals, warnings)


def _market_and_model(deal: Deal, risk: MarketRisk | None) -> tuple[Market, Model]:
    """Return what the instruments are valued on. A bespoke pool is not mapped a second time."""
    if risk and risk.mapped:
        market = market_of(deal)
        return market, build_model(deal, risk.mapped.copula, market, risk.settings)
    resolved = resolve_book_market(deal)
    return resolved.market, resolved.model


def _net(exposures: Sequence[Exposure]) -> Exposure:
    by_point: PointRisk = {}
    for exposure in exposures:
        for point, risk in exposure.by_point.items():
            by_point[point] = by_point.get(point, 0.0) + risk
    return Exposure(np.sum([exposure.index_cs01 for exposure in exposures], axis=0), by_point)


def _unquoted_points(before: PointRisk, left: PointRisk) -> Iterator[str]:
    """Yield a warning if the hedge leaves correlation risk, with the amount at each point."""
    largest = max(map(abs, before.values()), default=0.0)
    negligible = max(_NEGLIGIBLE_MONEY, _NEGLIGIBLE_SHARE * largest)
    amounts = [
        f"{risk:,.0f} at {100 * strike:.5g}% to {tenor_label(maturity)}"
        for (maturity, strike), risk in left.items()
        if abs(risk) > negligible
    ]
    if amounts:
        yield (
            f"no quoted tranche hedges a correlation01 of {'; '.join(amounts)}; "
            "add the quotes of those strikes and maturities to the market's tranches"
        )

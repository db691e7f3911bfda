"""Find the quoted indices and tranches that can hedge a market, and the risk of each."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from cdoprice.books.quote_fit import running_contracts
from cdoprice.copulas.base_correlation import BaseCorrelation, correlations_at, skew_at
from cdoprice.kernels.arrays import Floats
from cdoprice.market.quotes import PAR, CdsQuotes
from cdoprice.measures import definitions as measures
from cdoprice.measures.moves import MarketMoves
from cdoprice.measures.one_pass import OnePass
from cdoprice.pricing.contract import Contract
from cdoprice.pricing.model import Model
from cdoprice.pricing.valuation import value
from cdoprice.products.index import IndexContract
from cdoprice.resolve.skew_maturity import find_skew_maturity
from cdoprice.results.book import Hedge
from cdoprice.terms.copula import is_surface
from cdoprice.terms.dates import Maturity
from cdoprice.terms.deal import Deal

PointRisk = dict[tuple[Maturity, float], float]
"""The gain for 0.01 more on the base correlation at each maturity and strike."""
Surface = Mapping[Maturity, Mapping[float, float]]


class Instrument(NamedTuple):
    """A quoted contract, and the risk of buying one unit of its protection.

    ``span`` is None for an index. ``index_cs01`` has an entry for each of the index's quotes.
    """

    maturity: Maturity
    span: tuple[float, float] | None
    running_bp: float
    index_cs01: Floats
    by_point: PointRisk


def base_correlations(model: Model) -> Mapping[Any, Any]:
    """Return the model's skew or surface, or nothing if its copula is of another kind."""
    return model.copula.values["correlations"] if isinstance(model.copula, BaseCorrelation) else {}


def quoted_surface(deal: Deal, correlations: Mapping[Any, Any]) -> Surface:
    """Return the market's own base correlations by maturity and strike, or nothing if it has none.

    A single skew stands at the maturity of its quotes.
    """
    if "index" in deal.copula.parameters or not correlations:
        return {}
    if is_surface(correlations):
        return dict(correlations)
    return {find_skew_maturity(deal, correlations): correlations}


def nest_by_maturity(by_point: PointRisk) -> dict[Maturity, dict[float, float]]:
    """Return the same risk keyed by maturity, and then by strike."""
    nested: dict[Maturity, dict[float, float]] = {}
    for (maturity, strike), risk in by_point.items():
        nested.setdefault(maturity, {})[strike] = risk
    return nested


def at_quoted_points(by_point: PointRisk, surface: Surface) -> PointRisk:
    """Return the risk at the surface's own points, shared out by the interpolation's weights."""
    by_maturity = nest_by_maturity(by_point)
    zeros = {end: dict.fromkeys(skew, 0.0) for end, skew in surface.items()}
    shared: PointRisk = {}
    for end in sorted(surface):
        for strike in sorted(surface[end]):
            bump = {**zeros, end: {**zeros[end], strike: 1.0}}
            shared[end, strike] = 0.0
            for maturity, risks in by_maturity.items():
                weights = correlations_at(skew_at(bump, maturity), list(risks))
                shared[end, strike] += float(weights @ list(risks.values()))
    return shared


def index_hedges(moves: MarketMoves, model: Model, index_cs01: Floats) -> list[Hedge]:
    """Return the index protection at each quoted maturity that cancels this CS01 by maturity.

    An index's value moves only with its own quote, so each maturity is hedged by itself.
    """
    hedges, total = [], float(index_cs01.sum())
    for tenor, index in enumerate(index_instruments(moves, model)):
        if per_unit := float(index.index_cs01[tenor]):
            cs01 = float(index_cs01[tenor])
            notionals = -cs01 / per_unit, -total / per_unit
            hedges.append(Hedge("", index.maturity, index.running_bp, cs01, *notionals))
    return hedges


def index_instruments(moves: MarketMoves, model: Model) -> list[Instrument]:
    """Return the index at each quoted maturity. One that is quoted at par pays its spread."""
    if not isinstance(quotes := moves.market.quotes.index, CdsQuotes):
        return []
    instruments = []
    for tenor, maturity in enumerate(quotes.maturities):
        coupon = float(quotes.values[0, tenor] if quotes.kind == PAR else quotes.coupon[0])
        (valuation,) = value([IndexContract(maturity=maturity)], moves.market, model, by_name=True)
        default, premium = measures.index_cs01(OnePass(valuation, moves), tenor)[:, 0]
        cs01 = np.zeros(len(quotes.maturities))
        cs01[tenor] = default - coupon * premium
        instruments.append(Instrument(maturity, None, 1e4 * coupon, cs01, {}))
    return instruments


def tranche_instruments(deal: Deal, moves: MarketMoves, model: Model) -> list[Instrument]:
    """Return each tranche that the market quotes, at its own coupon."""
    market, instruments = moves.market, []
    tenors = range(len(market.basis.factors) if market.basis else 0)
    model = model.with_settings(passes=measures.PASSES)
    for valuation in value(_quoted_tranches(deal), market, model, by_name=True):
        pricer = measures.choose_pricer(valuation, moves)
        by_tenor = [measures.index_cs01(pricer, tenor) for tenor in tenors]
        by_point = measures.correlation01_by_point(pricer)
        for at, tranche in enumerate(valuation.contracts):
            assert tranche.running_bp is not None
            leg_weights = np.array([1.0, -tranche.running_bp / 1e4])
            cs01 = np.array([leg_weights @ legs[:, at] for legs in by_tenor])
            correlation01 = {
                (tranche.maturity, point): float(leg_weights @ legs[:, at])
                for point, legs in by_point.items()
            }
            instruments.append(
                Instrument(tranche.maturity, tranche.span, tranche.running_bp, cs01, correlation01)
            )
    return instruments


def _quoted_tranches(deal: Deal) -> list[Contract]:
    """Return the deal's running tranches that have a coupon, and are not marked as positions."""
    quotes = [
        tranche
        for tranche in deal.tranches
        if tranche.running_bp is not None
        and tranche.notional is None
        and tranche.fixed_recovery is None
    ]
    return running_contracts(deal, quotes)

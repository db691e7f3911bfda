"""Sensitivities of each contract's value. docs/risk.md defines them."""

from dataclasses import replace
from time import perf_counter
from typing import Any

import numpy as np

from cdoprice.analytics.price_result import price_result, with_fields
from cdoprice.kernels.arrays import Floats
from cdoprice.market.quotes import PAR, CdsQuotes
from cdoprice.measures.bumps import Repricer
from cdoprice.measures.moves import BASIS_POINT, MarketMoves
from cdoprice.measures.one_pass import OnePass, one_pass_model, sensitivities
from cdoprice.pricing.valuation import Valuation, by_contract, value
from cdoprice.products.tranche import TrancheContract
from cdoprice.resolve.deal import checked, resolve_deal
from cdoprice.results.prices import PriceResult
from cdoprice.terms.copula import Copula
from cdoprice.terms.deal import Deal

_KINKS = "names tie at a correlation of 1, so the deltas by name do not add up to a joint move"
SAMPLED = "the factors are simulated: the sensitivities have a sampling error that is not estimated"
PASSES = 20


def risk(deal: Deal, method: str | None = None, *, threads: int = 1) -> PriceResult:
    """A price whose tranches and baskets also carry their sensitivities."""
    began = perf_counter()
    with checked(deal).located():
        parts = resolve_deal(deal, method, threads)
        model, warnings = one_pass_model(parts.model)
        valuations = value(
            parts.contracts, parts.market, model.with_settings(passes=PASSES), by_name=True
        )
        moves = MarketMoves(parts.market)
        groups = [sensitivities(found, moves) for found in valuations]
        result = price_result(parts._replace(model=model), [legs.found for legs in groups], began)
        figures = [_figures(legs, parts.amortises, warnings) for legs in groups]
    columns = {key: by_contract(valuations, [f[key] for f in figures]) for key in figures[0]}
    return replace(
        with_fields(result, **columns),
        names=parts.market.quotes.names,
        warnings=tuple(dict.fromkeys((*result.warnings, *warnings))),
        seconds=perf_counter() - began,
    )


def _figures(legs: Repricer, amortises: bool, warnings: list[str]) -> dict[str, Any]:
    """Each field's entries, by contract."""
    found, moves, running = legs.found, legs.moves, legs.found.running

    def in_value(change: Floats) -> Floats:
        return np.asarray(change[0] - (running * change[1].T).T)

    by_name = {"intensity_delta": in_value(legs.deltas(moves.intensity))}
    hedged = moves.intensity
    if moves.spread is not None:
        hedged, by_name["spread_delta"] = moves.spread, in_value(legs.deltas(moves.spread))
    together, apart = in_value(legs.total_delta(hedged)), [*by_name.values()][-1].sum(axis=1)
    if np.abs(apart - together).max() > 0.01 * np.abs(together).max():
        warnings.append(_KINKS)
    index, correlation = _index_delta(found, moves, amortises, hedged), legs.correlation_delta()
    # A higher rate also makes the upfront, paid in a few days, cheaper.
    on_upfront = BASIS_POINT * found.dates.schedule.settlement * found.settlement * found.upfronts
    nothing = [None] * len(running)
    by_strike = {
        k: in_value(x).tolist() for k, x in (legs.correlation_by_quoted_strike() or {}).items()
    }
    if found.curves.deviations is not None:
        warnings.append(SAMPLED)
    return {
        **by_name,
        "jump_to_default": in_value(legs.jump_to_default()),
        "correlation_delta": nothing if correlation is None else in_value(correlation).tolist(),
        "correlation_delta_by_strike": [
            {strike: deltas[at] for strike, deltas in by_strike.items()} or None
            for at in range(len(running))
        ],
        "recovery_delta": in_value(legs.recovery_delta()).tolist(),
        "rate_delta": (in_value(legs.rate_delta()) + on_upfront).tolist(),
        "hedge_ratio": (together / index).tolist() if index else nothing,
    }


def _index_delta(found: Valuation, moves: MarketMoves, amortises: bool, move: Floats) -> float:
    """Of the 0-100% tranche to the same maturity: at the traded index's coupon, or else at par."""
    quotes = found.market.quotes.index
    traded = isinstance(quotes, CdsQuotes) and quotes.kind != PAR
    index = TrancheContract(
        attach=0.0,
        detach=1.0,
        amortises=amortises,
        maturity=found.contracts[0].maturity,
        running_bp=1e4 * quotes.coupon[0] if isinstance(quotes, CdsQuotes) and traded else None,
    )
    model = found.model.with_copula(Copula(correlation=0.0))
    whole = found._replace(contracts=[index], model=model).again()
    default, premium = OnePass(whole, moves).total_delta(move)[:, 0]
    return float(default - whole.running[0] * premium)

"""``risk``: the sensitivities of each of a deal's contracts, per unit of its notional."""

from collections.abc import Callable
from dataclasses import replace
from time import perf_counter
from typing import Any

import numpy as np

from cdoprice.analytics.price_result import price_result, with_fields
from cdoprice.kernels.arrays import Floats
from cdoprice.market.quotes import PAR, CdsQuotes
from cdoprice.measures import definitions as measures
from cdoprice.measures.bumps import Repricer
from cdoprice.measures.moves import BASIS_POINT, MarketMoves
from cdoprice.measures.one_pass import OnePass, one_pass_model
from cdoprice.pricing.valuation import Valuation, by_contract, value
from cdoprice.products.tranche import TrancheContract
from cdoprice.resolve.deal import require_deal, resolve_any_deal
from cdoprice.results.prices import PriceResult
from cdoprice.terms.copula import Copula
from cdoprice.terms.deal import Deal

_KINKS = "names tie at a correlation of 1, so the deltas by name do not add up to a joint move"


def risk(
    deal: Deal,
    method: str | None = None,
    *,
    threads: int = 1,
    progress: Callable[[int, int], None] | None = None,
) -> PriceResult:
    """Price a deal's contracts, and give the sensitivities of each.

    Every sensitivity is a change in the contract's value to the **protection buyer**, as a
    fraction of its original notional: multiply by the notional for money, and change the sign for
    a seller. A contract with no ``running_bp`` is taken to pay its own break-even. Each market
    quote is held in the form in which it was given.

    Parameters
    ----------
    deal : Deal
        The pool, the copula and the contracts.
    method : str, optional
        The numerical method, in place of the deal's own. One that gives no sensitivities is
        replaced by ``exact``, with a warning.
    threads : int, default 1
        The number of threads to use. It never changes the result.
    progress : callable, optional
        On a loan tape, ``progress(done, total)`` is called after each repricing.

    Returns
    -------
    PriceResult
        The result of `price`, with the pool's ``names`` and with these fields on each contract.
        The first three are arrays in the order of ``names``.

        - ``intensity_delta``: for 0.0001 more on one name's intensity. Usually positive.
        - ``spread_delta``: for 1 bp more on one name's spreads, or None if the pool has no
          quotes. Usually positive.
        - ``jump_to_default``: if one name defaults today, the payment included. Usually positive.
        - ``correlation_delta``: for 0.01 more on every correlation, or None if the copula has
          none. Negative for equity, and positive for a senior tranche.
        - ``correlation_delta_by_strike``: the same for each point of a base correlation skew.
        - ``recovery_delta``: for 0.01 more on every live name's recovery. Quotes are held, so
          intensities rise with it, and a buyer with a fixed recovery gains.
        - ``rate_delta``: for 0.0001 more on every interest rate.
        - ``hedge_ratio``: the index notional to sell for each unit of protection bought. That
          index is the deal's own 0-100% tranche, at the coupon of ``index_quotes`` or else at its
          break-even.

        A loan tape has no figures by name, no ``recovery_delta`` and no ``hedge_ratio``. It has
        ``rate_delta``, and these:

        - ``pd_delta``: for every PD 1% higher, as from 2% to 2.02%. On a term structure, that is
          each period's yearly PD, given survival to the period's start. A yearly PD above 50%
          rises by 1% of what it lacks of 100%.
        - ``lgd_delta``: for 0.01 more on every loan's LGD, with the PDs held.
        - ``correlation_delta``: for 0.01 more between two borrowers of one sector. The correlations
          between the sectors' factors are held.
        - ``sector_correlation_delta``: for 0.01 more between every two sectors' factors, or None
          if the copula has no ``sector_correlation``.
        - ``pd_delta_by_sector``, ``lgd_delta_by_sector``, ``correlation_delta_by_sector``: the
          same moves in one sector's borrowers alone, by its label, or None if there are no sectors.
          They take fewer paths, and add up to the totals within their errors.

        Each is a slope times the move, and has a field such as ``pd_delta_standard_error``. That
        covers sampling. It leaves out the error of an approximate method such as ``stein``, and
        that of the finite differences, which is usually below 0.5% of the figure.

    Examples
    --------
    >>> import cdoprice
    >>> pool = {"companies": 100, "spread_bp": 60, "recovery": 0.4}
    >>> deal = cdoprice.load_deal(
    ...     {"portfolio": pool, "copula": {"correlation": 0.3}, "tranches": [0, 0.03]}
    ... )
    >>> (equity,) = cdoprice.risk(deal).tranches

    On 10 million of protection bought, the gain if every name widens by 1 bp, and the loss if
    the correlation rises by 0.01:

    >>> round(1e7 * float(equity.spread_delta.sum()), -3)
    68000.0
    >>> round(1e7 * equity.correlation_delta, -3)
    -94000.0
    """
    began = perf_counter()
    with require_deal(deal).located():
        parts = resolve_any_deal(deal, method, threads)
        if parts.tape:
            from cdoprice.analytics.tape_risk import tape_risk

            return tape_risk(parts, "sector_correlation" in deal.copula.parameters, progress, began)
        model, warnings = one_pass_model(parts.model)
        for_risk = model.with_settings(passes=measures.PASSES)
        valuations = value(parts.contracts, parts.market, for_risk, by_name=True)
        moves = MarketMoves(parts.market)
        pricers = [measures.choose_pricer(valuation, moves) for valuation in valuations]
        result = price_result(parts._replace(model=model), [p.valuation for p in pricers], began)
        figures = [_risk_fields(pricer, parts.amortises, warnings) for pricer in pricers]
    columns = {key: by_contract(valuations, [f[key] for f in figures]) for key in figures[0]}
    return replace(
        with_fields(result, **columns),
        names=parts.market.quotes.names,
        warnings=tuple(dict.fromkeys((*result.warnings, *warnings))),
        seconds=perf_counter() - began,
    )


def _risk_fields(pricer: Repricer, amortises: bool, warnings: list[str]) -> dict[str, Any]:
    """Return each risk field of one group's results, with an entry for each contract."""
    valuation, running = pricer.valuation, pricer.valuation.running
    no_figures = [None] * len(running)

    def in_value(leg_changes: Floats) -> Floats:
        return np.asarray(leg_changes[0] - (running * leg_changes[1].T).T)

    by_name = {"intensity_delta": in_value(measures.intensity_delta(pricer))}
    if pricer.moves.spread is not None:
        by_name["spread_delta"] = in_value(measures.cs01(pricer))
    together = in_value(measures.parallel_cs01(pricer))
    one_by_one = by_name.get("spread_delta", by_name["intensity_delta"]).sum(axis=1)
    if np.abs(one_by_one - together).max() > 0.01 * np.abs(together).max():
        warnings.append(_KINKS)
    if valuation.curves.deviations is not None:
        warnings.append(measures.SAMPLED)
    index_cs01 = _parallel_cs01_of_index(valuation, pricer.moves, amortises)
    correlation = measures.correlation01(pricer)
    by_strike = {
        strike: in_value(change).tolist()
        for strike, change in measures.correlation01_by_strike(pricer).items()
    }
    # A higher rate also makes the upfront, paid in a few days, cheaper.
    upfronts_today = valuation.settlement * valuation.upfronts
    on_upfront = BASIS_POINT * valuation.dates.schedule.settlement * upfronts_today
    return {
        **by_name,
        "jump_to_default": in_value(measures.jump_to_default(pricer)),
        "correlation_delta": no_figures if correlation is None else in_value(correlation).tolist(),
        "correlation_delta_by_strike": [
            {strike: deltas[at] for strike, deltas in by_strike.items()} or None
            for at in range(len(running))
        ],
        "recovery_delta": in_value(measures.recovery01(pricer)).tolist(),
        "rate_delta": (in_value(measures.ir01(pricer)) + on_upfront).tolist(),
        "hedge_ratio": (together / index_cs01).tolist() if index_cs01 else no_figures,
    }


def _parallel_cs01_of_index(valuation: Valuation, moves: MarketMoves, amortises: bool) -> float:
    """Return the CS01 of the hedge: the 0-100% tranche to the valuation's maturity.

    It pays the traded index's coupon, or else its own break-even.
    """
    quotes = valuation.market.quotes.index
    coupon_bp = None
    if isinstance(quotes, CdsQuotes) and quotes.kind != PAR:
        coupon_bp = 1e4 * quotes.coupon[0]
    maturity = valuation.contracts[0].maturity
    index = TrancheContract(
        attach=0.0, detach=1.0, amortises=amortises, maturity=maturity, running_bp=coupon_bp
    )
    model = valuation.model.with_copula(Copula(correlation=0.0))
    hedge = valuation._replace(contracts=[index], model=model).again()
    default, premium = measures.parallel_cs01(OnePass(hedge, moves))[:, 0]
    return float(default - hedge.running[0] * premium)

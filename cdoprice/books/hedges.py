"""Add the hedges to a book's result: by name, by index maturity, and as quoted trades."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import count
from typing import NamedTuple

from cdoprice.books.bespoke_risk import BespokeRisk, bespoke_risk, find_index_label
from cdoprice.books.hedge_instruments import Instrument, nest_by_maturity
from cdoprice.books.holdings import Holdings
from cdoprice.books.market_hedge import Exposure, MarketHedge, hedge_market
from cdoprice.books.plan import Plan
from cdoprice.books.quote_fit import check_quote_fit
from cdoprice.books.risk import MarketRisk
from cdoprice.books.workers import Workers
from cdoprice.errors import CdoPriceError, DealError
from cdoprice.notices import distinct
from cdoprice.results.book import BookResult, HedgeTrade, MarketResult, NameRisk
from cdoprice.terms.deal import Deal

_SMALLEST_TRADE = 1000
"""A table of trades takes a smaller notional for a slip, and no dealer would quote it."""


class _BespokeTask(NamedTuple):
    """Find a bespoke pool's risk to its index."""

    deal: Deal
    holdings: Holdings
    risk: MarketRisk

    def run(self) -> BespokeRisk | str:
        """Return the risk, or why it could not be found."""
        try:
            return bespoke_risk(*self)
        except CdoPriceError as error:
            return str(error)


class _MarketTask(NamedTuple):
    """Hedge one market. ``risk`` is that of its own trades, if it has any."""

    deal: Deal
    risk: MarketRisk | None
    from_mappings: Sequence[Exposure]
    with_trades: bool

    def run(self) -> MarketHedge | str:
        """Return the hedge, or why it could not be found."""
        try:
            return hedge_market(*self)
        except CdoPriceError as error:
            return str(error)


def add_hedges(
    result: BookResult,
    plan: Plan,
    risks: Mapping[str, MarketRisk],
    markets: Mapping[str, Deal],
    workers: Workers,
    with_trades: bool,
) -> BookResult:
    """Return the result with its hedges, and each market's risk by maturity.

    ``risks`` has the markets that were valued, and ``markets`` has all of them, by label. With
    ``with_trades``, the result also has ``hedge_trades``.
    """
    warnings: list[str] = []
    from_mappings = _route_bespokes(plan, risks, markets, workers, warnings)
    labels = [label for label in markets if label in risks or label in from_mappings]
    tasks = [
        _MarketTask(markets[label], risks.get(label), from_mappings.get(label, ()), with_trades)
        for label in labels
    ]
    if with_trades or from_mappings:
        outcomes = workers.map(_MarketTask.run, tasks, _lost)
    else:
        # These tasks only add up known figures, which is quicker than sending them to a worker.
        outcomes = [task.run() for task in tasks]
    hedged: dict[str, MarketHedge] = {}
    for label, outcome in zip(labels, outcomes, strict=True):
        if isinstance(outcome, str):
            warnings.append(f"{label}: it is left out of the hedges: {outcome}")
        else:
            hedged[label] = outcome
            warnings += [f"{label}: {text}" for text in outcome.warnings]
    if with_trades and not result.total.complete:
        warnings.append("the hedge leaves out the trades that failed")
    trades = tuple(_hedge_trades(hedged, plan, markets, warnings)) if with_trades else None
    return replace(
        result,
        names=_with_hedge_notionals(result.names, plan, risks),
        hedges=tuple(replace(h, market=k) for k, each in hedged.items() for h in each.hedges),
        markets=_with_risk_by_maturity(result.markets, hedged, markets),
        hedge_trades=trades,
        warnings=distinct([*result.warnings, *warnings]),
    )


def _lost(task: object) -> str:
    return "the worker died on it, and again on a retry"


def _route_bespokes(
    plan: Plan,
    risks: Mapping[str, MarketRisk],
    markets: Mapping[str, Deal],
    workers: Workers,
    warnings: list[str],
) -> dict[str, list[Exposure]]:
    """Return the risk that the bespoke pools' mappings bring to each market, by its label."""
    routes, tasks = [], []
    for pool in plan.markets:
        if pool.label not in risks or not risks[pool.label].mapped:
            continue
        index_label = find_index_label(pool.deal, markets)
        if index_label is None:
            index_file = pool.deal.copula.parameters["index"].origins.get("", "FILE")
            warnings.append(
                f"{pool.label}: the index that it maps from is not one of the book's markets, so "
                f"the hedges leave out its risk to that index; add --market INDEX={index_file}"
            )
        if index_label is not None or risks[pool.label].hedges:
            routes.append((pool.label, index_label))
            tasks.append(_BespokeTask(pool.deal, pool.holdings, risks[pool.label]))
    exposures = defaultdict(list)
    outcomes = workers.map(_BespokeTask.run, tasks, _lost)
    for (label, index_label), outcome in zip(routes, outcomes, strict=True):
        if isinstance(outcome, str):
            warnings.append(f"{label}: the hedges leave out its risk to its index: {outcome}")
            continue
        if index_label is not None:
            exposures[index_label].append(Exposure(outcome.index_cs01, outcome.by_point))
        if len(outcome.own_index_cs01):
            exposures[label].append(Exposure(outcome.own_index_cs01, {}))
    return dict(exposures)


def _with_hedge_notionals(
    names: Sequence[NameRisk], plan: Plan, risks: Mapping[str, MarketRisk]
) -> tuple[NameRisk, ...]:
    """Return the names, each hedged by a CDS on the first market in which it is live."""
    per_unit: dict[str, float] = {}
    for market in plan.markets:
        if market.label in risks:
            cs01s = risks[market.label].five_year_cs01.tolist()
            for company, cs01 in zip(market.names, cs01s, strict=True):
                if cs01:
                    per_unit.setdefault(company.casefold(), cs01)
    hedged = []
    for name in names:
        unit_cs01 = per_unit.get(name.name.casefold())
        # Adding 0 turns -0 into 0.
        notional = -name.cs01 / unit_cs01 + 0.0 if unit_cs01 else 0.0
        hedged.append(replace(name, hedge_notional=notional))
    return tuple(hedged)


def _with_risk_by_maturity(
    summaries: Sequence[MarketResult],
    hedged: Mapping[str, MarketHedge],
    markets: Mapping[str, Deal],
) -> tuple[MarketResult, ...]:
    """Return the markets' results. An index that only bespoke pools use gets one too."""
    by_label = {summary.label: summary for summary in summaries}
    for label, hedge in hedged.items():
        if label not in by_label:
            deal = markets[label]
            residual_bp = check_quote_fit(deal).largest_residual_bp
            by_label[label] = MarketResult(
                label, deal.copula.type, hedge.method, residual_bp, deal.currency
            )
        by_label[label] = replace(
            by_label[label],
            index_cs01_by_maturity={h.maturity: h.index_cs01 for h in hedge.hedges} or None,
            correlation01_by_maturity=nest_by_maturity(hedge.correlation01) or None,
        )
    return tuple(by_label.values())


def _hedge_trades(
    hedged: Mapping[str, MarketHedge], plan: Plan, markets: Mapping[str, Deal], warnings: list[str]
) -> Iterator[HedgeTrade]:
    """Yield the hedge's trades, in their markets' currencies, with ids that the book lacks.

    They name no market if there is only one, since its label may be just its file's name.
    """
    taken = {trade.id for trade in plan.trades}
    ids = (f"HEDGE-{plan.day:%Y%m%d}-{number}" for number in count(1))
    free_ids = (trade_id for trade_id in ids if trade_id not in taken)
    currencies = {market.label: market.currency for market in plan.markets}
    for label, hedge in hedged.items():
        try:
            currency = currencies.get(label, markets[label].currency)
            exchange_rate = plan.rates.rate(currency, plan.day)
        except DealError as error:
            warnings.append(f"{label}: the hedge has no trades on it: {error}")
            continue
        for instrument, amount in hedge.notionals:
            if abs(notional := round(amount / exchange_rate)) >= _SMALLEST_TRADE:
                market = label if len(markets) > 1 else ""
                yield _as_trade(next(free_ids), market, instrument, notional)


def _as_trade(trade_id: str, market: str, instrument: Instrument, bought: float) -> HedgeTrade:
    attach, detach = instrument.span or (None, None)
    return HedgeTrade(
        id=trade_id,
        market=market,
        type="tranche" if instrument.span else "index",
        attach=attach,
        detach=detach,
        maturity=instrument.maturity,
        side="buy" if bought > 0 else "sell",
        notional=float(abs(bought)),
        running_bp=instrument.running_bp,
    )

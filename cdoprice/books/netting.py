"""Net the results of each market's tasks into the result of the whole book."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import fields, replace
from functools import cache
from math import fsum, inf, isnan
from typing import Any, NamedTuple

from cdoprice.books.holdings import contract_of
from cdoprice.books.plan import MarketPlan, Plan
from cdoprice.books.pnl import MarketPnl
from cdoprice.books.risk import MarketRisk
from cdoprice.books.tasks import Failure, Outcome
from cdoprice.errors import DealError, suggestion
from cdoprice.notices import distinct
from cdoprice.results.book import (
    FIGURES,
    BookResult,
    Explain,
    MarketResult,
    NameRisk,
    Total,
    TradeResult,
)
from cdoprice.terms.dates import parse_maturity
from cdoprice.terms.ranges import plain
from cdoprice.terms.trade import Trade

_RESULT_COLUMNS = ("market", "type", "contract", "maturity", "side")
_COPIED_TERMS = ("id", "market", "type", "maturity", "side", "notional", "running_bp", "columns")


class ValuedMarket(NamedTuple):
    """The results of one market's tasks."""

    plan: MarketPlan
    risk: MarketRisk
    pnl: MarketPnl | None


def grouping_columns(words: Iterable[str], trades: Sequence[Trade]) -> list[str]:
    """Return the column that each word of ``by`` names: a result's field, or a user's label."""
    labels = (*_RESULT_COLUMNS, *(trades[0].columns if trades else ()))
    known = dict.fromkeys(("tranche", "name", "rank"), "contract")
    known |= {plain(label): label for label in labels}
    for word in words:
        if plain(word) not in known:
            raise DealError(f"there is no column {word}; {suggestion(word, known.values())}", "by")
    return [known[plain(word)] for word in words]


def net_results(
    plan: Plan, outcomes: Mapping[str, Sequence[Outcome]], by: Sequence[str]
) -> BookResult:
    """Return the book's result, from the outcomes of each market's tasks, keyed by its label."""
    trades = [TradeResult(id=trade.id, error=trade.error) for trade in plan.trades]
    valued, summaries, warnings = [], [], list(plan.warnings)
    for market_plan in plan.markets:
        summary, market = _gather(market_plan, outcomes[market_plan.label])
        if isinstance(market, Failure):
            summaries.append(summary)
            cause = f"the market {market_plan.label}: {market.cause}"
            for place in market_plan.places:
                trades[place] = replace(trades[place], error=plan.trades[place].failed(cause).error)
            continue
        valued.append(market)
        warnings += _market_warnings(market)
        for place, result in zip(market_plan.places, _trade_results(plan, market), strict=True):
            trades[place] = result
        summaries.append(replace(summary, total=_market_total(plan, market, trades)))
    names = _net_names(valued)
    total = replace(_total(trades), cs01_by_tenor=_net_tenors(name.cs01_by_tenor for name in names))
    hedges = [replace(hedge, market=m.plan.label) for m in valued for hedge in m.risk.hedges]
    subtotals = [part for column in by for part in _subtotals(column, plan.trades, trades)]
    return BookResult(
        valuation_date=plan.day,
        trades=tuple(trades),
        total=total,
        names=names,
        hedges=tuple(hedges),
        markets=tuple(summaries),
        subtotals=tuple(subtotals) or None,
        since=plan.since,
        explain=_net_explain(valued) if plan.since else None,
        currency=plan.rates.currency,
        warnings=distinct(warnings),
    )


def _gather(
    plan: MarketPlan, outcomes: Sequence[Outcome]
) -> tuple[MarketResult, ValuedMarket | Failure]:
    """Return a market's summary, and its results: or the failure of its risk or its explain."""
    risk, pnl, failures = None, None, []
    for outcome in outcomes:
        if isinstance(outcome, MarketRisk):
            risk = outcome
        elif isinstance(outcome, MarketPnl):
            pnl = outcome
        else:
            failures.append(outcome)
    residual_bp = risk.quote_fit.largest_residual_bp if risk else None
    summary = MarketResult(plan.label, plan.copula, plan.method, residual_bp, plan.currency)
    if failures or risk is None:
        return summary, failures[0]
    return summary, ValuedMarket(plan, risk, pnl)


def _market_warnings(market: ValuedMarket) -> Iterator[str]:
    """Yield a market's warnings under its label."""
    label, risk = market.plan.label, market.risk
    from_explain = market.pnl.warnings if market.pnl else ()
    for text in distinct([*risk.quote_fit.warnings, *risk.warnings, *from_explain]):
        yield f"{label}: {text}"


def _trade_results(plan: Plan, market: ValuedMarket) -> Iterator[TradeResult]:
    """Yield the result of each of the market's trades."""
    risk = market.risk
    # Adding 0 turns a sold trade's -0 into 0.
    figures = {key: (values + 0.0).tolist() for key, values in risk.figures.items()}
    by_strike = {strike: (values + 0.0).tolist() for strike, values in risk.by_strike.items()}
    pnl = (market.pnl.steps["total"] + 0.0).tolist() if plan.since and market.pnl else None
    to_date = market.pnl.to_date.tolist() if market.pnl else None
    for at, place in enumerate(market.plan.places):
        trade = plan.trades[place]
        contract = contract_of(trade)
        attach, detach = contract.span or (None, None)
        terms: dict[str, Any] = {key: getattr(trade, key) for key in _COPIED_TERMS}
        yield TradeResult(
            contract=contract.label,
            fixed_recovery=trade.fixed_recovery,
            attach=attach,
            detach=detach,
            correlation01_by_strike={strike: values[at] for strike, values in by_strike.items()},
            pnl=pnl[at] if pnl else None,
            pnl_to_date=to_date[at] if to_date and not isnan(to_date[at]) else None,
            trade_date=trade.trade_date,
            unwind_date=trade.unwind_date,
            **terms,
            **{key: values[at] for key, values in figures.items()},
        )


def _total(trades: Sequence[TradeResult]) -> Total:
    """Return the sums over the trades that have no error."""
    valued, by_strike = [trade for trade in trades if not trade.error], defaultdict(list)
    for trade in valued:
        for strike, delta in (trade.correlation01_by_strike or {}).items():
            by_strike[strike].append(delta)
    sums: dict[str, Any] = {key: fsum(getattr(trade, key) for trade in valued) for key in FIGURES}
    changes = [trade.pnl for trade in valued if trade.pnl is not None]
    to_date = [trade.pnl_to_date for trade in valued if trade.pnl_to_date is not None]
    return Total(
        pnl_to_date=fsum(to_date) if to_date and len(to_date) == len(valued) else None,
        pnl=fsum(changes) if changes else None,
        complete=len(valued) == len(trades),
        correlation01_by_strike={strike: fsum(by_strike[strike]) for strike in sorted(by_strike)},
        **sums,
    )


def _market_total(plan: Plan, market: ValuedMarket, results: Sequence[TradeResult]) -> Total:
    """Return the sums over one market's trades. A failed trade of no known market may be its."""
    other_labels = {other.label for other in plan.markets} - {market.plan.label}
    pairs = zip(plan.trades, results, strict=True)
    total = _total([result for trade, result in pairs if trade.market not in other_labels])
    by_tenor = {tenor: fsum(cs01s.tolist()) for tenor, cs01s in market.risk.by_tenor.items()}
    return replace(total, cs01_by_tenor=_net_tenors([by_tenor]))


def _subtotals(column: str, trades: Sequence[Trade], results: Sequence[TradeResult]) -> list[Total]:
    """Return a total for each value in the column.

    A failed trade whose value is not known could be in any group, so it makes them all incomplete.
    """
    groups: dict[str, list[TradeResult]] = defaultdict(list)
    ungrouped = []
    for trade, result in zip(trades, results, strict=True):
        if column in trade.columns:
            groups[trade.columns[column]].append(result)
        elif result.error:
            ungrouped = [result]
        else:
            groups[str(getattr(result, column))].append(result)
    return [
        replace(_total(groups[group] + ungrouped), by=column, group=group)
        for group in sorted(groups)
    ]


def _net_tenors(parts: Iterable[Mapping[str, float]]) -> dict[str, float]:
    """Return the sum of the CS01s at each tenor, shortest first."""
    sums: dict[str, float] = defaultdict(float)
    for part in parts:
        for tenor, cs01 in part.items():
            sums[tenor] += cs01
    return {tenor: sums[tenor] for tenor in sorted(sums, key=_tenor_order)}


@cache
def _tenor_order(label: str) -> tuple[float, str]:
    """Return a sort key that puts tenors by their length, and then dates and other labels."""
    years = parse_maturity(label)
    return (years, "") if isinstance(years, float) else (inf, label)


def _net_names(markets: Sequence[ValuedMarket]) -> tuple[NameRisk, ...]:
    """Return each company's risk over all markets. Names that differ only in case are one."""
    spellings: dict[str, str] = {}
    cs01s, jumps = defaultdict(list), defaultdict[str, float](float)
    for market in markets:
        by_tenor = {tenor: values.tolist() for tenor, values in market.risk.by_tenor.items()}
        for at, jump in enumerate(market.risk.jumps.tolist()):
            name = market.plan.names[at]
            name = spellings.setdefault(name.casefold(), name)
            cs01s[name].append({tenor: values[at] for tenor, values in by_tenor.items()})
            jumps[name] += jump
    netted = {name: _net_tenors(parts) for name, parts in cs01s.items()}
    return tuple(
        NameRisk(name, fsum(tenors.values()), jumps[name], tenors)
        for name, tenors in netted.items()
    )


def _net_explain(markets: Sequence[ValuedMarket]) -> Explain:
    """Return each step of the explain, summed over all trades."""
    explains = [market.pnl for market in markets if market.pnl]
    sums = {
        step.name: fsum(pnl for explain in explains for pnl in explain.steps[step.name].tolist())
        for step in fields(Explain)
    }
    return Explain(**sums)

"""The markets' results, netted into the book's."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import fields, replace
from functools import cache
from math import fsum, inf
from typing import Any

from cdoprice.books.holdings import contract_of
from cdoprice.books.plan import MarketPlan, Plan
from cdoprice.books.repeats import new_warnings
from cdoprice.books.risk import MarketRisk
from cdoprice.books.tasks import Failure
from cdoprice.errors import DealError, suggestion
from cdoprice.notices import distinct
from cdoprice.results.book import (
    FIGURES,
    BookResult,
    Explain,
    MarketResult,
    NameRisk,
    ScenarioResult,
    Total,
    TradeChange,
    TradeResult,
)
from cdoprice.terms.dates import parse_maturity
from cdoprice.terms.ranges import plain
from cdoprice.terms.trade import Trade

_OWN_COLUMNS = ("market", "type", "contract", "maturity", "side")
Priced = Sequence[tuple[MarketPlan, Sequence[Any]]]


def grouping_columns(words: Iterable[str], trades: Sequence[Trade]) -> list[str]:
    labels = (*_OWN_COLUMNS, *(trades[0].columns if trades else ()))
    known = dict.fromkeys(("tranche", "name", "rank"), "contract") | {
        plain(label): label for label in labels
    }
    for word in words:
        if plain(word) not in known:
            raise DealError(f"there is no column {word}; {suggestion(word, known.values())}", "by")
    return [known[plain(word)] for word in words]


def net_results(plan: Plan, outcomes: Sequence[Sequence[Any]], by: Sequence[str]) -> BookResult:
    """``outcomes`` are each market's tasks'. If its risk or its explain failed, its trades do."""
    trades = [TradeResult(id=trade.id, error=trade.error) for trade in plan.trades]
    priced, warnings = [], list(plan.warnings)
    for market, own in zip(plan.markets, outcomes, strict=True):
        failures = [o for o in (own[0], own[-1] if plan.since else None) if isinstance(o, Failure)]
        for at in market.places if failures else ():
            trade = plan.trades[at].failed(f"the market {market.label}: {failures[0].cause}")
            trades[at] = TradeResult(id=trade.id, error=trade.error)
        if failures:
            continue
        priced.append((market, own))
        notes = [*own[0].quote_fit.warnings, *own[0].warnings, *(own[-1][1] if plan.since else ())]
        warnings += [f"{market.label}: {note}" for note in distinct(notes)]
        on_market = f", on {market.label}" if len(plan.markets) > 1 else ""
        for scenario, after in zip(plan.scenarios, own[1:], strict=False):
            if not isinstance(after, Failure):
                warnings += [
                    f"{scenario.where}: {scenario.name}{on_market}: {note}"
                    for note in distinct(new_warnings(after[1], own[0].warnings))
                ]
        pnl = own[-1][0]["total"].tolist() if plan.since else [None] * len(market.places)
        for at, found in zip(market.places, _trades(plan, market, own[0], pnl), strict=True):
            trades[at] = found
    names = _names(priced)
    total = replace(_total(trades), cs01_by_tenor=_by_tenor(name.cs01_by_tenor for name in names))
    steps = [field.name for field in fields(Explain)] if plan.since else []
    explain = [fsum(x for _, own in priced for x in own[-1][0][step].tolist()) for step in steps]
    return BookResult(
        valuation_date=plan.day,
        trades=tuple(trades),
        total=total,
        names=names,
        hedges=tuple(
            replace(h, market=market.label) for market, own in priced for h in own[0].hedges
        ),
        markets=tuple(
            _market_result(market, own[0])
            for market, own in zip(plan.markets, outcomes, strict=True)
        ),
        subtotals=tuple(t for column in by for t in _subtotals(column, plan.trades, trades))
        or None,
        scenarios=tuple(
            _scenario(plan, at, priced, total.complete) for at in range(len(plan.scenarios))
        )
        or None,
        since=plan.since,
        explain=Explain(*explain) if explain else None,
        warnings=distinct(warnings),
    )


def _market_result(market: MarketPlan, risk: MarketRisk | Failure) -> MarketResult:
    residual_bp = None if isinstance(risk, Failure) else risk.quote_fit.largest_residual_bp
    return MarketResult(market.label, market.copula, market.method, residual_bp)


def _trades(
    plan: Plan, market: MarketPlan, risk: MarketRisk, pnl: Sequence[Any]
) -> Iterable[TradeResult]:
    # Adding 0 turns a sold trade's -0 into 0.
    figures = {key: (values + 0.0).tolist() for key, values in risk.figures.items()}
    by_strike = {strike: (values + 0.0).tolist() for strike, values in risk.by_strike.items()}
    for at, place in enumerate(market.places):
        trade = plan.trades[place]
        points = {"attach": trade.attach, "detach": trade.detach} if trade.type == "tranche" else {}
        terms: dict[str, Any] = {
            **{key: getattr(trade, key) for key in ("id", "market", "type", "maturity", "side")},
            **{key: getattr(trade, key) for key in ("notional", "running_bp", "columns")},
            **{key: values[at] for key, values in figures.items()},
            **points,
        }
        yield TradeResult(
            contract="index" if trade.type == "index" else contract_of(trade, True).label,
            correlation01_by_strike={strike: values[at] for strike, values in by_strike.items()},
            pnl=pnl[at],
            **terms,
        )


def _total(trades: Sequence[TradeResult]) -> Total:
    sound, by_strike = [trade for trade in trades if not trade.error], defaultdict(list)
    for trade in sound:
        for strike, delta in (trade.correlation01_by_strike or {}).items():
            by_strike[strike].append(delta)
    sums: dict[str, Any] = {key: fsum(getattr(trade, key) for trade in sound) for key in FIGURES}
    changes = [trade.pnl for trade in sound if trade.pnl is not None]
    return Total(
        pnl=fsum(changes) if changes else None,
        complete=len(sound) == len(trades),
        correlation01_by_strike={strike: fsum(by_strike[strike]) for strike in sorted(by_strike)},
        **sums,
    )


def _subtotals(column: str, given: Sequence[Trade], trades: Sequence[TradeResult]) -> list[Total]:
    """A failed trade whose group is not known could be in any."""
    groups: dict[str, list[TradeResult]] = {}
    unplaced = []
    for trade, result in zip(given, trades, strict=True):
        if column in trade.columns:
            groups.setdefault(trade.columns[column], []).append(result)
        elif result.error:
            unplaced = [result]
        else:
            groups.setdefault(str(getattr(result, column)), []).append(result)
    return [replace(_total([*groups[g], *unplaced]), by=column, group=g) for g in sorted(groups)]


def _by_tenor(parts: Iterable[Mapping[str, float]]) -> dict[str, float]:
    sums: dict[str, float] = defaultdict(float)
    for part in parts:
        for tenor, cs01 in part.items():
            sums[tenor] += cs01
    return {tenor: sums[tenor] for tenor in sorted(sums, key=_tenor_order)}


@cache
def _tenor_order(label: str) -> tuple[float, str]:
    found = parse_maturity(label)
    return (found, "") if isinstance(found, float) else (inf, label)


def _names(priced: Priced) -> tuple[NameRisk, ...]:
    spelled: dict[str, str] = {}
    tenors, jumps = defaultdict(list), defaultdict[str, float](float)
    for market, own in priced:
        by_tenor = {tenor: values.tolist() for tenor, values in own[0].by_tenor.items()}
        for at, (name, jump) in enumerate(zip(market.names, own[0].jumps.tolist(), strict=True)):
            name = spelled.setdefault(name.casefold(), name)
            tenors[name].append({tenor: values[at] for tenor, values in by_tenor.items()})
            jumps[name] += jump
    netted = {name: _by_tenor(parts) for name, parts in tenors.items()}
    return tuple(
        NameRisk(name, fsum(own.values()), jumps[name], own) for name, own in netted.items()
    )


def _scenario(plan: Plan, at: int, priced: Priced, complete: bool) -> ScenarioResult:
    scenario, changes = plan.scenarios[at], dict[int, float]()
    for market, own in priced:
        if isinstance(after := own[1 + at], Failure):
            cause = (
                f"{scenario.where}: the scenario {scenario.name}, on {market.label}: {after.cause}"
            )
            return ScenarioResult(scenario.name, error=cause)
        changes.update(
            zip(market.places, (after[0] - own[0].figures["value"]).tolist(), strict=True)
        )
    trades = tuple(TradeChange(plan.trades[place].id, changes[place]) for place in sorted(changes))
    return ScenarioResult(scenario.name, fsum(changes.values()), trades, complete)

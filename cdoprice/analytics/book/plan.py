"""Trades sorted onto their markets, checked against them, and turned into tasks."""

from collections.abc import Mapping, Sequence
from datetime import date
from typing import NamedTuple

from cdoprice.analytics.book.holdings import booked, holdings_of
from cdoprice.analytics.book.tasks import Task, market_parts
from cdoprice.contracts.contract import Contract
from cdoprice.copulas.compound_correlation import CompoundCorrelation
from cdoprice.errors import DealError, suggestion
from cdoprice.pricing.deal_quotes import conventions_of
from cdoprice.pricing.parts import Parts
from cdoprice.terms.deal import Deal
from cdoprice.terms.trade import Scenario, Trade


class MarketPlan(NamedTuple):
    """``places`` are its sound trades' places in the book, and ``names`` its pool's.

    ``tasks`` are the risk, then each scenario, then the explain if there is one.
    """

    label: str
    places: Sequence[int]
    names: Sequence[str]
    tasks: Sequence[Task]


class Plan(NamedTuple):
    day: date
    since: date | None
    trades: Sequence[Trade]
    scenarios: Sequence[Scenario]
    markets: Sequence[MarketPlan]
    warnings: Sequence[str]


def planned(
    trades: Sequence[Trade],
    markets: Mapping[str, Deal],
    scenarios: Sequence[Scenario],
    since: Mapping[str, Deal],
) -> Plan:
    day, plans = _valuation_date(markets, since), []
    _check_defaults(scenarios, markets)
    trades, warnings = [_on_market(trade, list(markets)) for trade in trades], list[str]()
    for label, deal in markets.items():
        places = [at for at, t in enumerate(trades) if t.market == label and not t.error]
        if not places:
            continue
        if since and label not in since:
            raise DealError(f"the market {label} has no earlier one", "since")
        today = _parts(deal)
        checks = [
            (today, ""),
            *([(_parts(since[label]), " (in the earlier market)")] if since else []),
        ]
        for parts, note in checks:
            warnings += parts.warnings
            for at, trade in zip(places, booked([trades[at] for at in places], parts), strict=True):
                trades[at] = trade._replace(error=trade.error and trade.error + note)
            places = [at for at in places if not trades[at].error]
        if not today.market.basis:
            warnings.append(f"the market {label} has no index quotes, so its index_cs01 is 0")
        if places:
            holdings = holdings_of([trades[at] for at in places], today)
            tasks = [Task(deal, holdings, scenario) for scenario in (None, *scenarios)]
            tasks += [Task(deal, holdings, earlier=since[label])] if since else []
            # Numbered names are not the same companies in two pools.
            prefix = f"{label} " * (len(markets) > 1 and not deal.portfolio.names)
            plans.append(
                MarketPlan(label, places, [prefix + n for n in deal.portfolio.labels], tasks)
            )
    first = min((deal.valuation_date or day for deal in since.values()), default=None)
    return Plan(day, first, trades, scenarios, plans, warnings)


def _parts(deal: Deal) -> Parts:
    """With one contract, for a surface to be mapped to."""
    with deal.located():
        maturity = conventions_of(deal).maturity(deal.maturity, "maturity")
    parts = market_parts(deal, [Contract(maturity=maturity)])
    if isinstance(parts.model.copula, CompoundCorrelation):
        cause = "compound correlations price only their own tranches; calibrate with --model base"
        raise DealError(cause, "copula").placed(deal.origins)
    return parts


def _valuation_date(markets: Mapping[str, Deal], since: Mapping[str, Deal]) -> date:
    days = set()
    for deal in markets.values():
        if deal.valuation_date is None:
            raise DealError("a book's market needs a valuation_date").placed(deal.origins)
        days.add(deal.valuation_date)
    if len(days) != 1:
        listed = " and ".join(map(str, sorted(days)))
        raise DealError(f"the markets are of different days: {listed}" if days else "give a market")
    (day,) = days
    for label, deal in since.items():
        if label not in markets:
            raise DealError(f"there is no market {label}; {suggestion(label, markets)}", "since")
        if deal.valuation_date is None or deal.valuation_date > day:
            cause = f"an earlier market needs one, on or before {day}"
            raise DealError(cause, "valuation_date").placed(deal.origins)
    return day


def _on_market(trade: Trade, labels: list[str]) -> Trade:
    """With the label as it was given for the market."""
    if trade.error or trade.market in labels:
        return trade
    wanted = trade.market.casefold()
    found = [label for label in labels if label.casefold() == wanted or not wanted]
    if len(found) == 1:
        return trade._replace(market=found[0])
    if not wanted:
        return trade.failed(f"it names no market; the choices are {', '.join(labels)}")
    return trade.failed(
        f"the market '{trade.market}' is not known; {suggestion(trade.market, labels)}"
    )


def _check_defaults(scenarios: Sequence[Scenario], markets: Mapping[str, Deal]) -> None:
    known = {name.casefold(): name for deal in markets.values() for name in deal.portfolio.labels}
    for scenario in scenarios:
        for name in scenario.defaults:
            if name.casefold() not in known:
                hint = suggestion(name, known.values())
                cause = f"no market has a company '{name}'" + f"; {hint}" * hint.startswith("did")
                raise DealError(cause, "defaults", scenario.where)

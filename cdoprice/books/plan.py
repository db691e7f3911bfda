"""Trades sorted onto their markets, checked against them, and turned into tasks."""

from collections.abc import Mapping, Sequence
from datetime import date
from typing import NamedTuple

from cdoprice.books.agreement import check_defaults, market_warnings, valuation_date
from cdoprice.books.holdings import check_trades, holdings_of
from cdoprice.books.market_match import match_markets, without_unwound
from cdoprice.books.tasks import Task, resolve_book_market
from cdoprice.copulas.compound_correlation import CompoundCorrelation
from cdoprice.errors import DealError
from cdoprice.resolve.deal import ResolvedDeal
from cdoprice.terms.deal import Deal
from cdoprice.terms.trade import Scenario, Trade


class MarketPlan(NamedTuple):
    """``places`` are its sound trades' places in the book, and ``names`` its pool's.

    ``tasks`` are the risk, then each scenario, then the explain if there is one.
    ``copula`` and ``method`` name the model that values the trades.
    """

    label: str
    places: Sequence[int]
    names: Sequence[str]
    tasks: Sequence[Task]
    copula: str
    method: str


class Plan(NamedTuple):
    day: date
    since: date | None
    trades: Sequence[Trade]
    scenarios: Sequence[Scenario]
    markets: Sequence[MarketPlan]
    warnings: Sequence[str]


def plan_book(
    trades: Sequence[Trade],
    markets: Mapping[str, Deal],
    scenarios: Sequence[Scenario],
    since: Mapping[str, Deal],
) -> Plan:
    spelled = {label.casefold(): label for label in markets}
    since = {
        label if label in markets else spelled.get(label.casefold(), label): deal
        for label, deal in since.items()
    }
    day, plans = valuation_date(markets, since), []
    check_defaults(scenarios, markets)
    warnings = list(market_warnings(markets, since))
    trades = match_markets(without_unwound(trades, day, warnings), markets, warnings)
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
        start = checks[-1][0].market.conventions.dates.today
        for parts, note in checks:
            warnings += parts.warnings
            for at, trade in zip(
                places,
                check_trades([trades[at] for at in places], parts, start, parts is today),
                strict=True,
            ):
                trades[at] = trade._replace(error=trade.error and trade.error + note)
            places = [at for at in places if not trades[at].error]
        warnings += [
            f"{trade.where}: {trade.id} has matured since {start}, so it is only in the explain"
            for trade in (trades[at] for at in places)
            if today.market.conventions.years(trade.maturity) <= 0
        ]
        if not today.market.basis:
            warnings.append(f"the market {label} has no index quotes, so its index_cs01 is 0")
        if places:
            holdings = holdings_of([trades[at] for at in places], today)
            tasks = [Task(deal, holdings, scenario) for scenario in (None, *scenarios)]
            tasks += [Task(deal, holdings, earlier=since[label])] if since else []
            # Numbered names are not the same companies in two pools.
            prefix = f"{label} " * (len(markets) > 1 and not deal.portfolio.names)
            names = [prefix + name for name in deal.portfolio.labels]
            method = today.model.settings.method
            plans.append(MarketPlan(label, places, names, tasks, deal.copula.type, method))
    first = min((deal.valuation_date or day for deal in since.values()), default=None)
    return Plan(day, first, trades, scenarios, plans, warnings)


def _parts(deal: Deal) -> ResolvedDeal:
    parts = ResolvedDeal(deal.name, (), *resolve_book_market(deal))
    if isinstance(parts.model.copula, CompoundCorrelation):
        cause = "compound correlations price only their own tranches; calibrate with --model base"
        raise DealError(cause, "copula").placed(deal.origins)
    return parts

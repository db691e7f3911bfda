"""Sort a book's trades onto their markets, check them there, and list the tasks to run."""

from collections.abc import Mapping, Sequence
from datetime import date
from typing import NamedTuple

from cdoprice.books.agreement import check_defaults, market_warnings, valuation_date
from cdoprice.books.currencies import fail_unconverted, market_currencies, with_report_currency
from cdoprice.books.fx import ExchangeRates
from cdoprice.books.holdings import Holdings, check_trades, holdings_of
from cdoprice.books.market_match import match_markets, without_unwound
from cdoprice.books.tasks import ExplainTask, RiskTask, ScenarioTask, Task, resolve_book_market
from cdoprice.copulas.compound_correlation import CompoundCorrelation
from cdoprice.errors import DealError
from cdoprice.resolve.market import ResolvedMarket
from cdoprice.terms.deal import Deal
from cdoprice.terms.scenario import Scenario
from cdoprice.terms.trade import Trade


class MarketPlan(NamedTuple):
    """The work on one market.

    ``places`` are the positions in the book of its trades that have no error. ``names`` are its
    pool's companies. ``copula`` and ``method`` name the model that values the trades.
    ``currency`` is the market's own, and ``holdings`` are in the report's.
    """

    label: str
    places: Sequence[int]
    names: Sequence[str]
    tasks: Sequence[Task]
    copula: str
    method: str
    deal: Deal
    holdings: Holdings
    currency: str | None


class Plan(NamedTuple):
    """The work on a book, valued on ``day``. ``since`` is the day of the earliest market."""

    day: date
    since: date | None
    trades: Sequence[Trade]
    scenarios: Sequence[Scenario]
    markets: Sequence[MarketPlan]
    warnings: Sequence[str]
    rates: ExchangeRates


def plan_book(
    trades: Sequence[Trade],
    markets: Mapping[str, Deal],
    scenarios: Sequence[Scenario],
    since: Mapping[str, Deal],
    rates: ExchangeRates | None = None,
) -> Plan:
    """Return the checked trades, and the tasks of each market that has any.

    ``markets`` and the earlier markets, ``since``, are keyed by label.
    """
    spellings = {label.casefold(): label for label in markets}
    since = {
        label if label in markets else spellings.get(label.casefold(), label): deal
        for label, deal in since.items()
    }
    day, plans = valuation_date(markets, since), []
    check_defaults(scenarios, markets)
    warnings = list(market_warnings(markets, since))
    trades = match_markets(without_unwound(trades, day, warnings), markets, warnings)
    currencies = market_currencies(trades, markets)
    rates = with_report_currency(rates or ExchangeRates(), trades, currencies, warnings)
    trades = fail_unconverted(trades, currencies, rates, [day])
    for label, deal in markets.items():
        places = [at for at, t in enumerate(trades) if t.market == label and not t.error]
        if not places:
            continue
        if since and label not in since:
            raise DealError(f"the market {label} has no earlier one", "since")
        today = _resolve(deal)
        earlier = _resolve(since[label]) if since else None
        places = _check_on_market(trades, places, today, earlier, warnings)
        if not today.market.basis:
            warnings.append(f"the market {label} has no index quotes, so its index_cs01 is 0")
        if not places:
            continue
        holdings = holdings_of([trades[at] for at in places], today)
        holdings = holdings.scaled(rates.rate(currencies[label], day))
        tasks: list[Task] = [RiskTask(deal, holdings)]
        tasks += [ScenarioTask(deal, holdings, scenario) for scenario in scenarios]
        if since:
            tasks.append(ExplainTask(deal, holdings, since[label]))
        # Numbered names are not the same companies in two pools.
        prefix = f"{label} " if len(markets) > 1 and not deal.portfolio.names else ""
        names = [prefix + name for name in deal.portfolio.labels]
        method = today.model.settings.method
        plans.append(
            MarketPlan(
                label,
                places,
                names,
                tasks,
                deal.copula.type,
                method,
                deal,
                holdings,
                currencies[label],
            )
        )
    first_day = min((deal.valuation_date or day for deal in since.values()), default=None)
    return Plan(day, first_day, trades, scenarios, plans, warnings, rates)


def _resolve(deal: Deal) -> ResolvedMarket:
    """Resolve a market, and refuse one that cannot value a tranche that it does not quote."""
    resolved = resolve_book_market(deal)
    if isinstance(resolved.model.copula, CompoundCorrelation):
        cause = "compound correlations price only their own tranches; calibrate with --model base"
        raise DealError(cause, "copula").placed(deal.origins)
    return resolved


def _check_on_market(
    trades: list[Trade],
    places: list[int],
    today: ResolvedMarket,
    earlier: ResolvedMarket | None,
    warnings: list[str],
) -> list[int]:
    """Check the trades at these places on both days, and return the places of those that pass.

    Each entry of ``trades`` is replaced by its checked form, which may have an error.
    """
    start = (earlier or today).market.conventions.dates.today
    for resolved, suffix in ((today, ""), (earlier, " (in the earlier market)")):
        if resolved is None:
            continue
        warnings += resolved.warnings
        checked = check_trades([trades[at] for at in places], resolved, start, resolved is today)
        for at, trade in zip(places, checked, strict=True):
            trades[at] = trade._replace(error=trade.error + suffix) if trade.error else trade
        places = [at for at in places if not trades[at].error]
    for trade in (trades[at] for at in places):
        if today.market.conventions.years(trade.maturity) <= 0:
            warnings.append(
                f"{trade.where}: {trade.id} has matured since {start}, so it is only in the explain"
            )
    return places

"""Sort a book's trades onto their markets, check them there, and list the tasks to run."""

from collections.abc import Mapping, Sequence
from datetime import date
from typing import NamedTuple

import numpy as np

from cdoprice.books.agreement import market_warnings, valuation_date
from cdoprice.books.currencies import fail_unconverted, market_currencies, with_report_currency
from cdoprice.books.fx import ExchangeRates
from cdoprice.books.holdings import Holdings, check_trades, holdings_of
from cdoprice.books.market_match import match_markets
from cdoprice.books.pnl import Period
from cdoprice.books.tasks import PnlTask, RiskTask, Task, resolve_book_market
from cdoprice.books.trade_life import default_warnings, existing_trades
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
    ``currency`` is the market's own, and ``holdings`` are in the report's. A trade that has been
    unwound has a scale of 0 in them.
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

    ``markets`` and the earlier markets, ``since``, are keyed by label. A market whose trades are
    all new needs no earlier one.
    """
    spellings = {label.casefold(): label for label in markets}
    since = {
        label if label in markets else spellings.get(label.casefold(), label): deal
        for label, deal in since.items()
    }
    day = valuation_date(markets, since)
    warnings = list(market_warnings(markets, since))
    trades = match_markets(existing_trades(trades, day, since, warnings), markets, warnings)
    currencies = market_currencies(trades, markets)
    rates = with_report_currency(rates or ExchangeRates(), trades, currencies, warnings)
    trades = fail_unconverted(trades, currencies, rates, [day])
    first_day = min((deal.valuation_date or day for deal in since.values()), default=None)
    plan = Plan(day, first_day, trades, scenarios, (), warnings, rates)
    market_plans = [
        _plan_market(plan, label, markets, since.get(label), currencies[label], trades, warnings)
        for label in markets
    ]
    return plan._replace(markets=[market for market in market_plans if market])


def _plan_market(
    plan: Plan,
    label: str,
    markets: Mapping[str, Deal],
    earlier: Deal | None,
    currency: str | None,
    trades: list[Trade],
    warnings: list[str],
) -> MarketPlan | None:
    """Return the work on one market, or None if it has no sound trade.

    Each of its entries in ``trades`` is replaced by its checked form, which may have an error.
    """
    deal = markets[label]
    places = [at for at, trade in enumerate(trades) if trade.market == label and not trade.error]
    if not places:
        return None
    since = earlier.valuation_date if earlier else plan.since
    today = _resolve(deal)
    _check_on_market(trades, places, today, since or plan.day, True, warnings)
    older = [at for at in places if since and not trades[at].is_done_after(since)]
    if older := [at for at in older if not trades[at].error]:
        if earlier is None:
            cause = (
                f"the market {label} has no earlier one; give one, or give its trade "
                f"{trades[older[0]].id} a trade_date after {since}"
            )
            raise DealError(cause, "since")
        _check_on_market(trades, older, _resolve(earlier), since or plan.day, False, warnings)
    if not today.market.basis and not today.mapped:
        warnings.append(f"the market {label} has no index quotes, so its index_cs01 is 0")
    if not (places := [at for at in places if not trades[at].error]):
        return None
    sound_trades = [trades[at] for at in places]
    warnings += [
        f"{trade.where}: {trade.id} has matured since {since}, so it is only in the explain"
        for trade in sound_trades
        if today.market.conventions.years(trade.maturity) <= 0
    ]
    warnings += default_warnings(sound_trades, deal)
    rate = plan.rates.rate(currency, plan.day)
    is_live = np.array([not trade.is_unwound_by(plan.day) for trade in sound_trades])
    holdings = holdings_of(sound_trades, today).scaled(rate * is_live)
    tasks: list[Task] = [RiskTask(deal, holdings)]
    if since and older:
        period = Period(since, _earlier_rate(plan.rates, currency, since, warnings))
        tasks.append(PnlTask(deal, sound_trades, rate, period, earlier))
    elif since or any(trade.upfront is not None for trade in sound_trades):
        tasks.append(
            PnlTask(deal, sound_trades, rate, Period(since, rate) if since else None, None)
        )
    # Numbered names are not the same companies in two pools.
    prefix = f"{label} " if len(markets) > 1 and not deal.portfolio.names else ""
    names = [prefix + name for name in deal.portfolio.labels]
    copula, method = deal.copula.type, today.model.settings.method
    return MarketPlan(label, places, names, tasks, copula, method, deal, holdings, currency)


def _earlier_rate(
    rates: ExchangeRates, currency: str | None, since: date, warnings: list[str]
) -> float:
    """Return the exchange rate on the explain's first day, and warn if it cannot have moved."""
    if currency not in (None, rates.currency) and not rates.is_dated(currency):
        warnings.append(
            f"{currency} has one exchange rate for both days, so it adds nothing to the explain's "
            "fx; give --fx a file with a row for each date"
        )
    return rates.rate(currency, since)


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
    resolved: ResolvedMarket,
    since: date,
    is_today: bool,
    warnings: list[str],
) -> None:
    """Replace each trade at these places by its checked form, which may have an error."""
    warnings += resolved.warnings
    suffix = "" if is_today else " (in the earlier market)"
    checked = check_trades([trades[at] for at in places], resolved, since, is_today)
    for at, trade in zip(places, checked, strict=True):
        trades[at] = trade._replace(error=trade.error + suffix) if trade.error else trade

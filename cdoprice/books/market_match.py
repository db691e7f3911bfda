"""Puts each trade on its market, and fails it if what its row states is not what that prices."""

import re
from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any, NamedTuple

import numpy as np

from cdoprice.books.holdings import contract_of
from cdoprice.errors import DealError, suggestion
from cdoprice.terms.deal import Deal
from cdoprice.terms.indices import may_be_old, parse_index, series_maturity, series_start
from cdoprice.terms.trade import StatedTerm, Trade

_IDENTITY = ("currency", "index", "series")
_ROUNDING = 5e-4
"""How far a stated recovery or factor may be from the market's."""
_SENIORITY_WORDS = {
    "subordinated": ("SUB", "SUBLT2"),
    "senior non-preferred": ("SLA", "SNRLAC"),
    "secured": ("SEC", "SECDOM"),
    "junior subordinated": ("JRSUB", "JRSUBUT2"),
}


class MarketTerms(NamedTuple):
    """What a market prices. ``identity`` has its currency, index and series, where it says them."""

    label: str
    deal: Deal
    identity: Mapping[str, Any]
    names: Mapping[str, int]
    factor: float


def match_markets(
    trades: Sequence[Trade], markets: Mapping[str, Deal], warnings: list[str]
) -> list[Trade]:
    """Return the trades with their markets' labels, or else with their errors."""
    terms = {label: _market_terms(label, deal) for label, deal in markets.items()}
    trades = [trade if trade.error else _on_market(trade, terms) for trade in trades]
    for key in ("index", "series"):
        trades = _fail_mixed(trades, key, terms)
    return [t if t.error else _in_own_series(t, terms[t.market], warnings) for t in trades]


def _market_terms(label: str, deal: Deal) -> MarketTerms:
    """Return what the market prices. If it states no index, a label such as IG47 may."""
    pool, named = deal.portfolio, parse_index(label)
    identity = {key: getattr(deal, key) for key in _IDENTITY}
    if named.is_known and not deal.index:
        identity |= {"index": named.name, "series": deal.series or named.series}
    names = {_bare(name): at for at, name in enumerate(pool.labels)}
    lost = sum(pool.nominal[pool.labels.index(name)] for name in pool.defaulted)
    stated = {key: value for key, value in identity.items() if value}
    return MarketTerms(label, deal, stated, names, 1 - lost / pool.total)


def _bare(name: str) -> str:
    return re.sub(r"[\W_]", "", name.casefold())


def _on_market(trade: Trade, markets: Mapping[str, MarketTerms]) -> Trade:
    """Return the trade with its market's label, or with the first term that differs from it."""
    try:
        market = markets[_label_of(trade, markets)]
        if not trade.stated:
            return trade._replace(market=market.label)
        for key in _IDENTITY:
            if not _agrees(trade, market, key):
                theirs = f"the market {market.label} has {market.identity[key]}"
                raise _mismatch(trade.stated[key], f"its {key} is {{}}, but {theirs}")
        trade = _with_curve(trade._replace(market=market.label), market)
        _check_conventions(trade, market)
    except DealError as error:
        return trade.failed(error.cause)
    return trade


def _agrees(trade: Trade, market: MarketTerms, key: str) -> bool:
    is_open = key not in trade.stated or key not in market.identity
    return is_open or bool(trade.stated[key].value == market.identity[key])


def _picks(trade: Trade, market: MarketTerms) -> bool:
    """Return whether the trade states a term that the market states too, and none that differs."""
    shared = trade.stated.keys() & market.identity.keys()
    return bool(shared) and all(_agrees(trade, market, key) for key in shared)


def _label_of(trade: Trade, markets: Mapping[str, MarketTerms]) -> str:
    """Return the market that the trade names, or else the only one that its terms allow."""
    if trade.market in markets:
        return trade.market
    if trade.market:
        labels = [label for label in markets if label.casefold() == trade.market.casefold()]
        cause = f"the market '{trade.market}' is not known; {suggestion(trade.market, markets)}"
    else:
        labels = [k for k, market in markets.items() if len(markets) == 1 or _picks(trade, market)]
        cause = f"it names no market; the choices are {', '.join(markets)}"
    if len(labels) != 1:
        raise DealError(cause)
    return labels[0]


def _mismatch(term: StatedTerm, cause: str) -> DealError:
    """Return the error for a stated term. Braces in ``cause`` stand for its value."""
    value = f"{term.value:.6g}" if isinstance(term.value, float) else str(term.value)
    cause = cause.replace("{}", value, 1)
    return DealError(f"column {term.column}: {cause}{term.advice}")


def _with_curve(trade: Trade, market: MarketTerms) -> Trade:
    """Return the trade on the curve of its seniority, such as ``ACME SUB`` if subordinated."""
    if "seniority" not in trade.stated or (tier := trade.stated["seniority"].value) == "senior":
        return trade
    words = _SENIORITY_WORDS.get(tier, (tier,))
    for name in (trade.name, *trade.aliases):
        has_tier = not set(words).isdisjoint(re.split(r"[\W_]+", name.upper()))
        for spelling in [name] if has_tier else [name + word for word in words]:
            if (at := market.names.get(_bare(spelling))) is not None:
                return trade.with_name(market.deal.portfolio.labels[at])
    raise _mismatch(
        trade.stated["seniority"],
        f"its seniority is {{}}, and the market has no such curve for {trade.name}; "
        f"add a name '{trade.name} {words[0]}', with a nominal of 0",
    )


def _check_conventions(trade: Trade, market: MarketTerms) -> None:
    """Raise if the trade's day count, factor or recovery is not its market's."""
    deal, stated = market.deal, trade.stated
    if "day_count" in stated and stated["day_count"].value != deal.day_count:
        raise _mismatch(
            stated["day_count"], f"its day count is {{}}, but the market's is {deal.day_count}"
        )
    if "factor" in stated:
        factors = _factors(trade, market)
        if min(abs(stated["factor"].value - factor) for factor in factors) > _ROUNDING:
            raise _mismatch(
                stated["factor"],
                f"its factor is {{}}, but the market's is {factors[0]:.6g}; "
                "list past defaults under portfolio.defaulted",
            )
    if "recovery" in stated:
        recoveries = _recoveries(trade, market)
        if trade.fixed_recovery is not None:
            recoveries.append(trade.fixed_recovery)
        if min(abs(stated["recovery"].value - recovery) for recovery in recoveries) > _ROUNDING:
            cause = f"its recovery is {{}}, but the market's is {recoveries[0]:.6g}"
            raise _mismatch(stated["recovery"], cause)


def _factors(trade: Trade, market: MarketTerms) -> list[float]:
    """Return the share of the pool that is live; and for a tranche, what is left of it too."""
    contract = contract_of(trade)
    if contract.span is None:
        return [1.0 if contract.is_single_name else market.factor]
    (attach, detach), pool = contract.span, market.deal.portfolio
    weights = {name: pool.nominal[pool.labels.index(name)] / pool.total for name in pool.defaulted}
    recovered = sum(weights[name] * recovery for name, recovery in pool.defaulted.items())
    if trade.fixed_recovery is not None:
        recovered = sum(weights.values()) * trade.fixed_recovery
    lost = 1 - market.factor - recovered
    left = min(detach, 1 - recovered) - max(attach, lost)
    return [market.factor, max(left, 0) / (detach - attach)]


def _recoveries(trade: Trade, market: MarketTerms) -> list[float]:
    """Return the recoveries that a blotter might repeat for this trade without changing it."""
    pool = market.deal.portfolio
    if trade.name:
        places = (market.names.get(_bare(name)) for name in (trade.name, *trade.aliases))
        if (at := next((at for at in places if at is not None), None)) is not None:
            return [float(pool.mean_recovery[at])]
    mean = float(np.average(pool.mean_recovery, weights=pool.nominal))
    return [mean, *([pool.index_quotes.recovery] if pool.index_quotes else [])]


def _fail_mixed(trades: list[Trade], key: str, markets: Mapping[str, MarketTerms]) -> list[Trade]:
    """Fail the trades of several indices, or series, on a market that does not say its own."""
    values: dict[str, dict[Any, None]] = {label: {} for label in markets}
    for trade in trades:
        if not trade.error and key in trade.stated:
            values[trade.market][trade.stated[key].value] = None

    def checked(trade: Trade) -> Trade:
        if trade.error or key not in trade.stated or len(shared := values[trade.market]) < 2:
            return trade
        cause = (
            f"its {key} is {{}}, but the market {trade.market} has trades of "
            f"{' and '.join(map(str, list(shared)[:5]))}; give each its own --market, "
            f"with a line such as {key}: {trade.stated[key].value}"
        )
        return trade.failed(_mismatch(trade.stated[key], cause).cause)

    return [checked(trade) for trade in trades]


def _in_own_series(trade: Trade, market: MarketTerms, warnings: list[str]) -> Trade:
    """Return the trade with its tenor as the date on which that ends in its series."""
    terms = {key: term.value for key, term in trade.stated.items()}
    if isinstance(trade.maturity, date) or "series" not in terms:
        return trade
    index, today = (
        terms.get("index") or market.identity.get("index", ""),
        market.deal.valuation_date,
    )
    if start := series_start(index, terms["series"]):
        try:
            return trade._replace(maturity=series_maturity(start, trade.maturity))
        except DealError as error:
            return trade.failed(error.cause)
    if today and may_be_old(terms["series"], trade.trade_date or today):
        warnings.append(
            f"{market.label}: series {terms['series']} is of no known index, so its trades' tenors "
            "run from their trade dates; give the market an index, such as index: CDX.NA.IG"
        )
    return trade

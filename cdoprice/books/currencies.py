"""Settle the currency of each market and of the report, and fail the trades that have no rate."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date

from cdoprice.books.fx import ExchangeRates
from cdoprice.errors import DealError
from cdoprice.terms.deal import Deal
from cdoprice.terms.trade import Trade

Currencies = Mapping[str, str | None]
"""The currency of each market, by its label."""


def market_currencies(trades: Sequence[Trade], markets: Mapping[str, Deal]) -> Currencies:
    """Return the currency that each market states, or else the commonest among its trades."""
    counts = {label: Counter[str]() for label in markets}
    for trade in trades:
        if not trade.error and "currency" in trade.stated:
            counts[trade.market][trade.stated["currency"].value] += 1
    return {
        label: deal.currency or max(counts[label], key=counts[label].__getitem__, default=None)
        for label, deal in markets.items()
    }


def with_report_currency(
    rates: ExchangeRates, trades: Sequence[Trade], currencies: Currencies, warnings: list[str]
) -> ExchangeRates:
    """Return the rates with the report's currency: the one asked for, or else the commonest."""
    labels = [trade.market for trade in trades if not trade.error]
    counts = Counter(filter(None, (currencies[label] for label in labels)))
    if rates.currency is None and counts:
        rates = replace(rates, currency=counts.most_common(1)[0][0])
        if rates.quotes and len(counts) > 1:
            warnings.append(
                f"the report is in {rates.currency}, the trades' commonest currency; "
                "to choose it, give --currency"
            )
    converts = any(currency != rates.currency for currency in counts)
    unstated = [label for label in dict.fromkeys(labels) if currencies[label] is None]
    if rates.quotes and not converts:
        warnings.append(
            "no exchange rate was used, as no trade's market states another currency than the "
            "report's; give --currency, and give each market a line such as currency: EUR"
        )
    elif rates.quotes and unstated:
        warnings.append(
            f"{', '.join(unstated)}: the market states no currency, so it is taken to be in "
            f"{rates.currency}; give it a line such as currency: {rates.currency}"
        )
    return rates


def fail_unconverted(
    trades: Sequence[Trade], currencies: Currencies, rates: ExchangeRates, days: Sequence[date]
) -> list[Trade]:
    """Fail each trade that is not in its market's currency, or that lacks a rate on these days."""
    causes = {}
    for label, currency in currencies.items():
        try:
            for day in days:
                rates.rate(currency, day)
        except DealError as error:
            causes[label] = (
                f"its currency is {currency}, and the book's is {rates.currency}; {error.cause}"
            )

    def checked(trade: Trade) -> Trade:
        currency, stated = currencies[trade.market], trade.stated.get("currency")
        if stated and stated.value != currency:
            return trade.failed(
                f"its currency is {stated.value}, but the market {trade.market} has trades in "
                f"{currency}; amounts in two currencies are never added without a rate, so give "
                f"each its own --market, with a line such as currency: {stated.value}, and --fx"
            )
        return trade.failed(causes[trade.market]) if trade.market in causes else trade

    return [trade if trade.error else checked(trade) for trade in trades]

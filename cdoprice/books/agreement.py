"""Check that a book's markets and its earlier markets belong together."""

from collections.abc import Iterable, Iterator, Mapping
from datetime import date

from cdoprice.errors import DealError, suggestion
from cdoprice.notices import listed
from cdoprice.resolve.market import refuse_tape
from cdoprice.terms.deal import Deal

_NOT_A_DEFAULT = "the explain counts that under 'names', and not as a default"


def valuation_date(markets: Mapping[str, Deal], since: Mapping[str, Deal]) -> date:
    """Return the day that all markets share, and check that no earlier market is after it."""
    days = set()
    for deal in markets.values():
        refuse_tape(deal)
        if deal.valuation_date is None:
            raise DealError("a book's market needs a valuation_date").placed(deal.origins)
        days.add(deal.valuation_date)
    if len(days) != 1:
        both = " and ".join(map(str, sorted(days)))
        raise DealError(f"the markets are of different days: {both}" if days else "give a market")
    (day,) = days
    for label, deal in since.items():
        if label not in markets:
            raise DealError(f"there is no market {label}; {suggestion(label, markets)}", "since")
        if deal.valuation_date is None or deal.valuation_date > day:
            cause = f"an earlier market needs one, on or before {day}"
            raise DealError(cause, "valuation_date").placed(deal.origins)
    return day


def _by_lower_case(names: Iterable[str]) -> dict[str, str]:
    return {name.casefold(): name for name in names}


def market_warnings(markets: Mapping[str, Deal], since: Mapping[str, Deal]) -> Iterator[str]:
    """Yield warnings about names and days on which the markets differ.

    A name that has defaulted in an earlier market and is live today is an error.
    """
    named = {label: deal.portfolio for label, deal in markets.items() if deal.portfolio.names}
    defaulted_anywhere = _by_lower_case(name for pool in named.values() for name in pool.defaulted)
    for label, pool in named.items():
        live = [name for name in pool.labels if name not in pool.defaulted]
        if disputed := [name for name in live if name.casefold() in defaulted_anywhere]:
            yield f"{listed(sorted(disputed))}: defaulted in another market, but not in {label}"
    if len(days := {str(deal.valuation_date) for deal in since.values()}) > 1:
        yield f"the explain adds up markets since different days: {listed(sorted(days))}"
    for label, earlier in since.items():
        old, new = earlier.portfolio, markets[label].portfolio
        if undone := _by_lower_case(old.defaulted).keys() - _by_lower_case(new.defaulted):
            names = listed(sorted(_by_lower_case(old.defaulted)[name] for name in undone))
            cause = f"the earlier market has {names} defaulted; keep that here too, in the pool"
            raise DealError(cause, "portfolio.defaulted").placed(markets[label].origins)
        before, after = _by_lower_case(old.labels), _by_lower_case(new.labels)
        left = [name for key, name in before.items() if key not in after]
        joined = [name for key, name in after.items() if key not in before]
        for change, changed_names in (("left", left), ("joined", joined)):
            if changed_names:
                names = listed(sorted(changed_names))
                yield f"{label}: {names} {change} the pool; {_NOT_A_DEFAULT}"

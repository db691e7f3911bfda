"""Whether a book's markets, its earlier markets and its scenarios belong together."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date

from cdoprice.errors import DealError, near_miss, suggestion
from cdoprice.terms.deal import Deal
from cdoprice.terms.trade import Scenario

_LISTED = 5
_NOT_A_DEFAULT = "the explain counts that under 'names', and not as a default"


def valuation_date(markets: Mapping[str, Deal], since: Mapping[str, Deal]) -> date:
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


def check_defaults(scenarios: Sequence[Scenario], markets: Mapping[str, Deal]) -> None:
    known = {name.casefold(): name for deal in markets.values() for name in deal.portfolio.labels}
    for scenario in scenarios:
        for name in scenario.defaults:
            if name.casefold() not in known:
                hint = near_miss(name, known.values())
                cause = f"no market has a company '{name}'"
                raise DealError(f"{cause}; {hint}" if hint else cause, "defaults", scenario.where)


def _listed(names: Iterable[str]) -> str:
    first, *others = sorted(names)
    return ", ".join([first, *others[: _LISTED - 1]]) + ", ..." * (len(others) >= _LISTED)


def _by_case(names: Iterable[str]) -> dict[str, str]:
    return {name.casefold(): name for name in names}


def market_warnings(markets: Mapping[str, Deal], since: Mapping[str, Deal]) -> Iterator[str]:
    """Raises where an explain would have a default come undone."""
    named = {label: deal.portfolio for label, deal in markets.items() if deal.portfolio.names}
    gone = _by_case(name for pool in named.values() for name in pool.defaulted)
    for label, pool in named.items():
        if live := [n for n in pool.labels if n.casefold() in gone and n not in pool.defaulted]:
            yield f"{_listed(live)}: defaulted in another market, but not in {label}"
    if len(days := {str(deal.valuation_date) for deal in since.values()}) > 1:
        yield f"the explain adds up markets since different days: {_listed(days)}"
    for label, earlier in since.items():
        old, new = earlier.portfolio, markets[label].portfolio
        if undone := _by_case(old.defaulted).keys() - _by_case(new.defaulted):
            names = _listed(_by_case(old.defaulted)[name] for name in undone)
            cause = f"the earlier market has {names} defaulted; keep that here too, in the pool"
            raise DealError(cause, "portfolio.defaulted").placed(markets[label].origins)
        before, after = _by_case(old.labels), _by_case(new.labels)
        for what, ours, theirs in (("left", before, after), ("joined", after, before)):
            if changed := [name for key, name in ours.items() if key not in theirs]:
                yield f"{label}: {_listed(changed)} {what} the pool; " + _NOT_A_DEFAULT

"""Explain the profit and loss between two days' markets, by moving one thing at a time."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from cdoprice.books.marks import Marks, mark_to_market
from cdoprice.errors import DealError
from cdoprice.kernels.arrays import Floats
from cdoprice.market.exposures import Exposures
from cdoprice.market.intensities import name_hazards
from cdoprice.market.market import Market, build_market
from cdoprice.market.quotes import Quotes
from cdoprice.market.shifts import LaterDate, NewQuotes, Shift, shift_market
from cdoprice.notices import distinct, new_warnings
from cdoprice.pricing.model import Model
from cdoprice.resolve.market import ResolvedMarket

_OTHER_NAMES = (
    "the list of names has changed, so the explain counts their correlations under 'names'"
)


class MarketExplain(NamedTuple):
    """The profit and loss of one market's trades, split by cause.

    ``steps`` has each trade's profit and loss, for each field of ``Explain`` up to
    ``unexplained``. ``earlier_value`` is each trade's dirty value in the earlier market.
    """

    steps: Mapping[str, Floats]
    earlier_value: Floats
    warnings: Sequence[str]


def explain_change(
    end: Marks, earlier: ResolvedMarket, later: ResolvedMarket, cash: Mapping[str, Floats]
) -> MarketExplain:
    """Return each trade's profit and loss between two markets, step by step.

    ``end`` has the trades' marks in the later market, and ``cash`` what they received, by step. A
    step whose market cannot be built leaves its change to the next step.
    """
    holdings = end.holdings
    start = mark_to_market(holdings, earlier.market, earlier.model)
    warnings = [_OTHER_NAMES] if _has_other_names(earlier, later) else []
    # Today's own warnings come with the risk, so they are not given again here.
    already_given = end.warnings()

    def warn_of(marks: Marks, source: str) -> None:
        """Add the warnings of these marks that have not been given yet."""
        fresh = new_warnings(marks.warnings(), already_given)
        already_given.extend(fresh)
        warnings.extend(f"{source}: {text}" for text in distinct(fresh))

    warn_of(start, "in the earlier market")
    steps, before = {}, start
    for step, (build, model) in _steps(earlier, later).items():
        try:
            after = mark_to_market(holdings, build(), model)
        except DealError as error:
            warnings.append(f"the explain counts '{step}' in the next step: {error}")
            after = before
        else:
            warn_of(after, f"in the explain's step '{step}'")
        steps[step] = after.value - before.value + cash.get(step, 0.0)
        before = after
    total = end.value - start.value + sum(cash.values())
    steps["unexplained"] = total - sum(steps.values())
    return MarketExplain(steps, start.value + start.accrued(), warnings)


def _steps(
    earlier: ResolvedMarket, later: ResolvedMarket
) -> dict[str, tuple[Callable[[], Market], Model]]:
    """Return each step's model, and a function that builds its market or raises ``DealError``.

    The first two steps shift the earlier market forward. The others are on the later list of names,
    so they start from the later market and put back whatever has not moved yet.
    """
    old, new = earlier.market, later.market
    day = new.conventions.dates.today
    earlier_places = _match_names(old.quotes, new.quotes)
    old_defaults, new_defaults = _split_defaults(old.quotes, new.quotes, earlier_places)
    old_conventions = NewQuotes(conventions=replace(old.conventions, valuation_date=day))
    old_recoveries = NewQuotes(
        pool=_with_recoveries(new.quotes.pool, old.quotes.pool, earlier_places)
    )

    def after_time() -> Market:
        return shift_market(old, LaterDate(day))

    @cache
    def after_rates() -> Market:
        return shift_market(old, LaterDate(day), NewQuotes(rates=new.quotes.rates))

    def before_defaults(*shifts: Shift) -> Market:
        """Return the later market with its new defaults undone, and these shifts applied."""
        if new_defaults:
            shifts += (_EarlierCurves(after_rates(), new_defaults),)
        return shift_market(new, old_conventions, *shifts, NewQuotes(defaulted=old_defaults))

    def after_names() -> Market:
        """Return the market with the names' later quotes, but the earlier index and recoveries."""
        return before_defaults(old_recoveries, NewQuotes(index=old.quotes.on(day).index))

    @cache
    def after_defaults() -> Market:
        return shift_market(new, old_conventions)

    names_model = earlier.model
    if _has_other_names(earlier, later):
        names_model = replace(names_model, copula=later.model.copula)
    recovery_model = replace(names_model, recovery=later.model.recovery)
    return {
        "time": (after_time, earlier.model),
        "rates": (after_rates, earlier.model),
        "names": (after_names, names_model),
        "index": (partial(before_defaults, old_recoveries), names_model),
        "recovery": (before_defaults, recovery_model),
        "defaults": (after_defaults, recovery_model),
        "correlation": (after_defaults, replace(later.model, settings=earlier.model.settings)),
    }


def _has_other_names(earlier: ResolvedMarket, later: ResolvedMarket) -> bool:
    """Return whether the earlier copula has parameters by name, for a list that has changed."""
    by_name = earlier.model.copula.per_name_parameters is not None
    return by_name and earlier.market.quotes.names != later.market.quotes.names


def _match_names(old: Quotes, new: Quotes) -> list[int | None]:
    """Return each later name's place in the earlier pool, or None if it has joined since."""
    if new.names == old.names:
        return list(range(len(new.names)))
    return [old.places.get(name.casefold()) for name in new.names]


def _split_defaults(
    old: Quotes, new: Quotes, earlier_places: list[int | None]
) -> tuple[dict[int, float], dict[int, int]]:
    """Return the recoveries of the earlier defaults, and the earlier places of the new defaults.

    Both are keyed by the later place. A name that joined already defaulted is an earlier default.
    """
    old_defaults, new_defaults = {}, {}
    for place, earlier_place in enumerate(earlier_places):
        if earlier_place is None:
            if place in new.defaulted:
                old_defaults[place] = new.defaulted[place]
        elif earlier_place in old.defaulted:
            old_defaults[place] = old.defaulted[earlier_place]
        elif place in new.defaulted:
            new_defaults[place] = earlier_place
    return old_defaults, new_defaults


def _with_recoveries(
    pool: Exposures, earlier: Exposures, earlier_places: list[int | None]
) -> Exposures:
    """Return the pool with the earlier recovery of each name that had one."""
    sources = [
        (pool, place) if earlier_place is None else (earlier, earlier_place)
        for place, earlier_place in enumerate(earlier_places)
    ]
    laws = [source.laws[at] if source.laws else None for source, at in sources]
    return Exposures(pool.nominal, np.array([source.lgd[at] for source, at in sources]), laws)


class _EarlierCurves(NamedTuple):
    """The shift that gives newly defaulted names, which have no quotes, their earlier curves.

    ``places`` maps each one's place in the later pool to its place in the ``earlier`` market.
    """

    earlier: Market
    places: dict[int, int]

    def apply(self, quotes: Quotes, market: Market, warnings: list[str]) -> Quotes:
        """Return the quotes with the earlier curves in place of the missing ones."""
        new, old = name_hazards(quotes, self.earlier.discount), self.earlier.name_hazards
        new, old = new.split_at(old.knots), old.split_at(new.knots)
        new.rates[list(self.places)] = old.rates[list(self.places.values())]
        quotes = replace(quotes, credit=new)
        if quotes.index is market.quotes.index:
            # The later index is quoted without those names, so its basis is solved without them.
            quotes = replace(quotes, index=build_market(quotes).basis)
        return quotes

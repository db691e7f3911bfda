"""The change between two days' markets, moving one thing at a time."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np

from cdoprice.books.holdings import Holdings
from cdoprice.books.marks import Marks, mark_to_market, protection_paid
from cdoprice.books.repeats import new_warnings
from cdoprice.errors import DealError
from cdoprice.kernels.arrays import Floats
from cdoprice.market.exposures import Exposures
from cdoprice.market.hazards import Hazards
from cdoprice.market.intensities import name_hazards
from cdoprice.market.market import Market, build_market
from cdoprice.market.quotes import Quotes
from cdoprice.notices import distinct
from cdoprice.pricing.model import Model
from cdoprice.resolve.deal import ResolvedDeal


def explained(
    holdings: Holdings, earlier: ResolvedDeal, later: ResolvedDeal
) -> tuple[dict[str, Floats], list[str]]:
    """Each step's change by trade, then the rest and the total; and warnings.

    A default counts as on the later day. A mixed market that cannot be built leaves its change to
    the next step.
    """
    old, new, day = earlier.market, later.market, later.market.conventions.dates.today
    first, paid = mark_to_market(holdings, old, earlier.model), protection_paid(holdings, old, new)
    earned, last, warnings = first.earned_until(day), first.value, []
    cash, steps = {"time": earned, "defaults": paid}, {}
    if (
        old.quotes.names != new.quotes.names
        and earlier.model.copula.per_name_parameters is not None
    ):
        warnings.append(
            "the list of names has changed, so the explain counts their correlations under 'names'"
        )
    final = mark_to_market(holdings, new, later.model)
    # Today's own warnings come with the risk, so they are not given again here.
    already_given = final.warnings()

    def warn_of(marks: Marks, source: str) -> None:
        fresh = new_warnings(marks.warnings(), already_given)
        already_given.extend(fresh)
        warnings.extend(f"{source}: {text}" for text in distinct(fresh))

    warn_of(first, "in the earlier market")
    for step, (market, model) in _steps(earlier, later).items():
        try:
            marks = mark_to_market(holdings, market(), model)
        except DealError as error:
            warnings.append(f"the explain counts '{step}' in the next step: {error}")
            now = last
        else:
            now = marks.value
            warn_of(marks, f"in the explain's step '{step}'")
        steps[step], last = now - last + cash.get(step, 0.0), now
    total = final.value - first.value + earned + paid
    return steps | {"unexplained": total - sum(steps.values()), "total": total}, warnings


def _steps(
    earlier: ResolvedDeal, later: ResolvedDeal
) -> dict[str, tuple[Callable[[], Market], Model]]:
    old, new, day = earlier.market, later.market.quotes, later.market.conventions.dates.today
    places = [old.quotes.places.get(name.casefold()) for name in new.names]
    same_pool = new.names == old.quotes.names
    places = list(range(len(places))) if same_pool else places
    gone = old.quotes.defaulted
    defaulted = {at: gone[own] for at, own in enumerate(places) if own is not None and own in gone}
    alive = {at: own for at in new.defaulted.keys() - defaulted if (own := places[at]) is not None}
    defaulted |= {at: new.defaulted[at] for at in new.defaulted.keys() - defaulted - alive.keys()}

    conventions = replace(old.conventions, valuation_date=day)

    @cache
    def settled() -> Market:
        return build_market(replace(new, conventions=conventions))

    @cache
    def timed() -> Market:
        return old.on(day)

    @cache
    def rated() -> Market:
        return timed().requoted(rates=new.rates)

    def named(pool: Exposures, index_of: Callable[[], Quotes]) -> Callable[[], Market]:
        """On the later names. One that has since defaulted has no quote, and keeps its curve."""

        def build() -> Market:
            quotes = replace(new, conventions=conventions, pool=pool, index=index_of().index)
            if alive:
                before = rated()
                hazards = _with_curves(
                    name_hazards(quotes, before.discount), before.name_hazards, alive
                )
                quotes = replace(quotes, credit=hazards)
                if quotes.index is new.index:
                    # The later index is quoted without those names, so its basis is solved so too.
                    quotes = replace(quotes, index=build_market(quotes).basis)
            return build_market(replace(quotes, defaulted=defaulted))

        return build

    pool, model = _with_recoveries(new.pool, old.quotes.pool, places), earlier.model
    # Parameters by name cannot serve another list of names.
    on_new_names = (
        model
        if same_pool or model.copula.per_name_parameters is None
        else replace(model, copula=later.model.copula)
    )
    recovering = replace(on_new_names, recovery=later.model.recovery)
    return {
        "time": (timed, model),
        "rates": (rated, model),
        "names": (named(pool, lambda: timed().quotes), on_new_names),
        "index": (named(pool, lambda: new), on_new_names),
        "recovery": (named(new.pool, lambda: new), recovering),
        "defaults": (settled, recovering),
        "correlation": (settled, replace(later.model, settings=model.settings)),
    }


def _with_recoveries(pool: Exposures, earlier: Exposures, places: list[int | None]) -> Exposures:
    sources = [(pool, at) if own is None else (earlier, own) for at, own in enumerate(places)]
    laws = [source.laws[at] if source.laws else None for source, at in sources]
    return Exposures(pool.nominal, np.array([source.lgd[at] for source, at in sources]), laws)


def _with_curves(hazards: Hazards, earlier: Hazards, places: dict[int, int]) -> Hazards:
    ours, theirs = (
        a.scaled(b.knots, np.ones(len(b.knots) + 1))
        for a, b in ((hazards, earlier), (earlier, hazards))
    )
    ours.rates[list(places)] = theirs.rates[list(places.values())]
    return ours

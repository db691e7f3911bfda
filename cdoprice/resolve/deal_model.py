"""Build the model that a deal's contracts are valued under: its copula and recovery model."""

from collections.abc import Callable, Mapping, Sequence
from datetime import date, timedelta
from typing import Any, NamedTuple

from cdoprice.cashflows.conventions import Conventions
from cdoprice.copulas import build_copula
from cdoprice.engines.base import Settings
from cdoprice.errors import DealError
from cdoprice.market.market import Market, build_market
from cdoprice.pricing.model import Model
from cdoprice.recoveries import build_recovery_model
from cdoprice.resolve.bespoke_recovery import choose_recovery_model
from cdoprice.resolve.deal_quotes import resolve_quotes
from cdoprice.resolve.skew_maturity import (
    find_bespoke_maturity,
    find_skew_maturity,
    states_maturity,
)
from cdoprice.terms.copula import Copula, is_surface
from cdoprice.terms.dates import Maturity, checked_maturity, tenor_label
from cdoprice.terms.deal import Deal

_KEY = "copula.correlations"
_SAME_TENOR_YEARS = 0.75
"""Two series of an index mature half a year apart, and still have the same tenor."""


class Mapped(NamedTuple):
    """A bespoke pool's copula, and the index strike that each of its strikes came from."""

    copula: Copula
    sources: Mapping[float, float]
    warnings: Sequence[str] = ()


def build_model(deal: Deal, copula: Copula, market: Market, settings: Settings) -> Model:
    """Return the model with this copula and the deal's recovery model."""
    if is_surface(surface := copula.parameters.get("correlations")):
        copula = Copula(
            copula.type, copula.parameters, correlations=dated_surface(surface, market.conventions)
        )
    chosen = choose_recovery_model(deal).model
    recovery = build_recovery_model(chosen, market.pool, market.quotes.names) if chosen else None
    pool = deal.portfolio
    return Model(build_copula(copula, pool.companies, pool.sector), settings, recovery, pool.sector)


def dated_surface(surface: Any, conventions: Conventions) -> dict[Maturity, Any]:
    """Return the surface keyed by maturity: by date, if the deal is dated.

    A skew that has matured is kept, since later maturities are interpolated from it.
    """
    dated: dict[Maturity, Any] = {}
    for tenor, skew in surface.items():
        end = checked_maturity(tenor, _KEY)
        if not (isinstance(end, date) and conventions.valuation_date):
            end = conventions.maturity(end, _KEY)
        if end in dated:
            raise DealError(f"two skews mature at {tenor_label(end)}", _KEY)
        dated[end] = skew
    return dated


def map_index_copula(
    deal: Deal,
    market: Market,
    maturity: Maturity,
    maturities: Sequence[Maturity],
    settings: Settings,
    shift_index: Callable[[Market, Model], tuple[Market, Model]] | None = None,
) -> Mapped | None:
    """Map the index's correlations to the deal's pool, or return None if it names no index.

    A skew is mapped from its own maturity to the deal's, and a surface at each of ``maturities``.
    The deal's own ``correlations`` are the index's; without them, the index deal's are.
    ``shift_index`` applies a scenario to the index first.
    """
    parameters, key = deal.copula.parameters, "copula.index"
    if (index := parameters.get("index")) is None:
        if "mapping" in parameters:
            raise DealError("needs index, the deal to map from", "copula.mapping")
        return None
    from cdoprice.copulas.base_correlation import skew_at
    from cdoprice.resolve.mapping import MappingPool, map_skew

    if not isinstance(index, Deal):
        raise DealError("expected the index's deal", key)
    curve = parameters.get("correlations", index.copula.parameters.get("correlations"))
    if not isinstance(curve, Mapping):
        raise DealError("the index deal has no base correlations; calibrate it first", key)
    with index.located():
        quotes, _ = resolve_quotes(index, [])
        index_market = build_market(quotes)
        copula = Copula(deal.copula.type, parameters, correlations=curve)
        index_model = build_model(index, copula, index_market, settings)
    if shift_index:
        index_market, index_model = shift_index(index_market, index_model)
    bespoke_model = build_model(deal, Copula(correlation=0.0), market, settings)
    values = index_model.copula.values
    sources: dict[float, float] = {}

    def map_at(index_end: Maturity, bespoke_end: Maturity) -> dict[float, float]:
        source = MappingPool(index_market, index_model, index_market.conventions.years(index_end))
        target = MappingPool(market, bespoke_model, market.conventions.years(bespoke_end))
        skew = skew_at(values["correlations"], index_end)
        points = map_skew(skew, source, target, values.get("mapping", "tlp"))
        sources.update({strike: point.index_strike for strike, point in points.items()})
        return {strike: point.correlation for strike, point in points.items()}

    if not is_surface(curve):
        index_end = find_skew_maturity(index, values["correlations"])
        bespoke_end = find_bespoke_maturity(deal, maturity, index_end)
        index_years = index_market.conventions.years(index_end)
        years_apart = market.conventions.years(bespoke_end) - index_years
        warnings = []
        if abs(years_apart) > _SAME_TENOR_YEARS and not states_maturity(deal):
            warnings.append(
                f"its skew matures at {tenor_label(index_end)}, and is mapped to the default "
                f"maturity of {tenor_label(bespoke_end)}; set maturity to that of your tranches"
            )
        skew = map_at(index_end, bespoke_end)
        return Mapped(Copula(deal.copula.type, correlations=skew), sources, warnings)

    def index_maturity(end: Maturity) -> Maturity:
        """Return the maturity that is as far from the index's date as this is from the pool's."""
        years, today = market.conventions.years(end), index.valuation_date
        return today + timedelta(max(round(365 * years), 1)) if today else years

    ends = dict.fromkeys(maturities or [maturity])
    surface = {end: map_at(index_maturity(end), end) for end in ends}
    return Mapped(Copula(deal.copula.type, correlations=surface), sources)

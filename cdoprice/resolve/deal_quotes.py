"""Turn a deal's rates, pool and index into the market's quotes, each with its own maturity."""

from collections.abc import Sequence
from datetime import date

import numpy as np

from cdoprice.cashflows.conventions import Conventions
from cdoprice.errors import DealError, MaturedError
from cdoprice.kernels.arrays import Floats
from cdoprice.market.exposures import Exposures
from cdoprice.market.hazards import Hazards
from cdoprice.market.quotes import CONVENTIONAL, PAR, UPFRONT, CdsQuotes, Quotes, RateQuotes
from cdoprice.terms.dates import Maturity, check_running, tenor_label
from cdoprice.terms.deal import Deal
from cdoprice.terms.index_quotes import KEY
from cdoprice.terms.indices import may_be_old, series_start
from cdoprice.terms.portfolio import Portfolio
from cdoprice.terms.recovery import Recovery
from cdoprice.terms.tranche import upfront_of

_NAME_KINDS = {"spread_bp": PAR, "conventional_spread_bp": CONVENTIONAL, "upfront": UPFRONT}
_PAR_INDEX_SPREAD = (
    "is the pool's par spread at the deal's maturity; for the index as the market quotes it, "
    "use index_quotes: {coupon_bp: 100, spread_bp: {5Y: 58}}"
)
_UNKNOWN_SERIES = (
    "does not fix the maturities without a known index, such as index: CDX.NA.IG, so tenors run "
    "from the valuation_date; for an old series, give maturity dates"
)


def resolve_conventions(deal: Deal) -> Conventions:
    """Return the deal's conventions. By default, a dated deal's legs run in continuous time."""
    unstepped = "steps_per_period" in deal.unstated and deal.legs == "standard"
    steps = None if deal.valuation_date and unstepped else int(deal.steps_per_period)
    start = None
    if deal.valuation_date and deal.index and deal.series:
        start = series_start(deal.index, deal.series)
    return Conventions(
        deal.valuation_date, deal.day_count, deal.calendar, deal.frequency, deal.legs, steps, start
    )


def resolve_quotes(deal: Deal, warnings: list[str]) -> tuple[Quotes, Maturity]:
    """Return the deal's quotes and its own maturity, which is a date if the deal is dated."""
    pool, conventions = deal.portfolio, resolve_conventions(deal)
    maturity = conventions.maturity(deal.maturity, "maturity")
    day, is_known_series = deal.valuation_date, conventions.series_start is not None
    if (
        deal.series
        and day
        and not is_known_series
        and may_be_old(deal.series, day)
        and _has_tenors(deal)
    ):
        warnings.append(deal.placed("series", _UNKNOWN_SERIES))
    quotes = Quotes(
        conventions=conventions,
        rates=RateQuotes(deal.rate, deal.compounding),
        names=pool.labels,
        total=pool.total,
        pool=_exposures(pool),
        defaulted={pool.labels.index(name): float(rate) for name, rate in pool.defaulted.items()},
        credit=_name_quotes(deal, conventions, maturity, warnings),
        index=_index_quotes(deal, conventions, maturity, warnings),
    )
    return quotes, maturity


def _has_tenors(deal: Deal) -> bool:
    """Return whether any contract or index quote has a tenor in place of a maturity date."""
    index = deal.portfolio.index_quotes
    ends = [getattr(c, "maturity", None) or deal.maturity for c in (*deal.tranches, *deal.baskets)]
    return not all(isinstance(end, date) for end in (*ends, *(index.quoted[1] if index else ())))


def _exposures(pool: Portfolio) -> Exposures:
    """Return each name's nominal and loss given default, as fractions of the pool."""
    laws = []
    if isinstance(pool.recovery, tuple):
        shares = {r: r.complement() for r in set(pool.recovery) if isinstance(r, Recovery)}
        laws = [shares[r] if isinstance(r, Recovery) else None for r in pool.recovery]
    return Exposures(pool.nominal / pool.total, 1 - pool.mean_recovery, laws)


def _name_quotes(
    deal: Deal, conventions: Conventions, maturity: Maturity, warnings: list[str]
) -> Hazards | CdsQuotes:
    """Return the names' CDS quotes that have not matured, or their intensities."""
    pool = deal.portfolio
    kind, quoted = pool.credit
    key, values = f"portfolio.{kind}", quoted.reshape(pool.companies, -1)
    if kind == "intensity":
        return _intensities(deal, conventions, values)
    tenors: Sequence[Maturity] = [deal.maturity]
    maturities = {0: maturity}
    if pool.tenors is not None:
        tenors = pool.maturities
        maturities = _running_maturities(deal, conventions, tenors, key, warnings, single_name=True)
    return CdsQuotes(
        kind=_NAME_KINDS[kind],
        values=values[:, list(maturities)] / (1 if kind == "upfront" else 1e4),
        coupon=np.zeros(pool.companies) if pool.coupon_bp is None else pool.coupon_bp / 1e4,
        maturities=tuple(maturities.values()),
        tenors=tuple(tenors[at] for at in maturities),
        key=key,
    )


def _intensities(deal: Deal, conventions: Conventions, rates: Floats) -> Hazards:
    """Return the curves of intensities. A tenor is that many years, as no contract rolls."""
    if deal.portfolio.tenors is None:
        return Hazards(np.empty(0), rates)
    tenors = deal.portfolio.maturities
    if deal.valuation_date is None:
        for tenor in tenors:
            check_running(tenor, None, "portfolio.intensity")
    years = np.array([conventions.years(tenor) for tenor in tenors])
    kept = [at for at in np.argsort(years) if years[at] > 0]
    if not kept:
        raise DealError("every tenor has matured by the valuation_date", "portfolio.intensity")
    return Hazards(years[kept][:-1], np.ascontiguousarray(rates[:, kept]))


def _index_quotes(
    deal: Deal, conventions: Conventions, maturity: Maturity, warnings: list[str]
) -> CdsQuotes | None:
    """Return the index's quotes that have not matured, or None if the deal has none."""
    if (par_bp := deal.portfolio.index_spread_bp) is not None:
        key = "portfolio.index_spread_bp"
        if deal.valuation_date:
            warnings.append(deal.placed(key, _PAR_INDEX_SPREAD))
        spread = np.array([[par_bp / 1e4]])
        return CdsQuotes(PAR, spread, np.zeros(1), (maturity,), (deal.maturity,), key)
    if (index := deal.portfolio.index_quotes) is None:
        return None
    kind, quoted = index.quoted
    key, tenors = f"{KEY}.{kind}", list(quoted)
    maturities = _running_maturities(deal, conventions, tenors, key, warnings, single_name=False)
    values = [quoted[tenors[at]] for at in maturities]
    if kind != "upfront":
        values = [upfront_of(value) if kind == "price" else value / 1e4 for value in values]
    return CdsQuotes(
        kind=CONVENTIONAL if kind == "spread_bp" else UPFRONT,
        values=np.array([values]),
        coupon=np.array([index.coupon_bp / 1e4]),
        maturities=tuple(maturities.values()),
        tenors=tuple(tenors[at] for at in maturities),
        key=key,
        recovery=index.recovery,
    )


def _running_maturities(
    deal: Deal,
    conventions: Conventions,
    tenors: Sequence[Maturity],
    key: str,
    warnings: list[str],
    single_name: bool,
) -> dict[int, Maturity]:
    """Return the maturity of each quote that has not matured, by its place, shortest first."""
    places: dict[Maturity, int] = {}
    for at, tenor in enumerate(tenors):
        quote_key = f"{key}.{tenor_label(tenor)}"
        try:
            maturity = conventions.maturity(tenor, quote_key, single_name)
        except MaturedError:
            maturity = 0.0
        if not maturity:
            warnings.append(deal.placed(quote_key, "has matured, so it is not used"))
            continue
        if maturity in places:
            raise DealError(f"matures with {tenor_label(tenors[places[maturity]])}", quote_key)
        places[maturity] = at
    if not places:
        raise DealError("every quote has matured by the valuation_date", key)
    return {places[maturity]: maturity for maturity in sorted(places, key=conventions.years)}

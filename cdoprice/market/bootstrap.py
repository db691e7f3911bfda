"""CDS par spreads -> intensities, for all names at once; and the index basis."""

from functools import partial

import numpy as np

from cdoprice.kernels.arrays import Floats
from cdoprice.market.discount import Discount
from cdoprice.market.hazards import Hazards
from cdoprice.market.legs import Legs, cds_legs
from cdoprice.market.roots import rising_root
from cdoprice.market.schedule import coupon_schedule
from cdoprice.model.deal import Deal
from cdoprice.model.errors import DealError
from cdoprice.model.exposures import Exposures

_HIGHEST_INTENSITY = 1000.0


def name_hazards(
    deal: Deal, discount: Discount, spread_shift_bp: float = 0.0, recovery_shift: float = 0.0
) -> Hazards:
    """Each name's intensities before the index basis: as given, or from its spreads."""
    pool = deal.portfolio
    if pool.spread_bp is None:
        assert pool.intensity is not None
        knots = np.empty(0) if pool.tenors is None else pool.tenors[:-1]
        return Hazards(knots, pool.intensity.reshape(pool.companies, -1))
    spreads = (pool.spread_bp.reshape(pool.companies, -1) + spread_shift_bp) / 1e4
    if pool.defaulted:
        spreads[np.isin(pool.labels, list(pool.defaulted))] = 0.0
    return _bootstrap(deal, discount, spreads, 1 - pool.mean_recovery - recovery_shift)


def _bootstrap(deal: Deal, discount: Discount, spreads: Floats, lgd: Floats) -> Hazards:
    """Solves tenor after tenor. A name without a quote keeps one intensity up to its next quote."""
    pool = deal.portfolio
    tenors = [deal.maturity] if pool.tenors is None else pool.tenors.tolist()
    schedules = [coupon_schedule(deal, tenor) for tenor in tenors]
    ends = np.array([schedule.end[-1] for schedule in schedules])
    hazards = Hazards(ends[:-1], np.zeros(spreads.shape))
    solved = np.zeros(len(spreads), int)
    if (unquoted := np.isnan(spreads).all(axis=1)).any():
        company = pool.labels[int(unquoted.argmax())]
        raise DealError(f"company {company} has no spread", "portfolio.spread_bp")
    for piece, schedule in enumerate(schedules):
        legs = cds_legs(deal, schedule, discount, hazards.knots)
        names = np.flatnonzero(~np.isnan(spreads[:, piece]))
        unknown = np.arange(len(ends)) >= solved[names, None]
        known = np.where(unknown, 0.0, hazards.rates[names])
        exposure, spread = hazards.exposure(legs.times), spreads[names, piece]
        gap = partial(_value, legs, exposure @ known.T, exposure @ unknown.T, lgd[names], spread)
        rates = rising_root(gap, spread / np.maximum(lgd[names], 0.01), _HIGHEST_INTENSITY)
        if len(failed := np.flatnonzero(np.isinf(rates))):
            first = failed[0]
            quote = pool.labels[names[first]], tenors[piece], spread[first], lgd[names[first]]
            raise DealError(_no_intensity(*quote, rates[first] < 0), "portfolio.spread_bp")
        hazards.rates[names] = np.where(unknown, rates[:, None], known)
        solved[names] = piece + 1
    return hazards


def _value(
    legs: Legs, known: Floats, exposure: Floats, lgd: Floats, spread: Floats, rate: Floats
) -> Floats:
    defaulted = -np.expm1(-known - exposure * rate)
    default, premium = legs.values(defaulted, defaulted, 1.0)
    return lgd * default - spread * premium


def _no_intensity(company: str, tenor: object, spread: float, lgd: float, too_low: bool) -> str:
    if isinstance(tenor, float):
        tenor = f"{tenor:g}Y" if tenor >= 1 else f"{12 * tenor:g}M"
    quote = f"company {company}: {1e4 * spread:g} bp at {tenor}"
    if too_low:
        return f"{quote} is too far below its earlier spreads: it needs a negative intensity"
    return f"{quote} is more than any intensity gives with a recovery of {1 - lgd:.4g}"


def index_basis(deal: Deal, discount: Discount, hazards: Hazards, names: Exposures) -> float:
    """The factor on every intensity at which the pool's CDS together pay ``index_spread_bp``."""
    pool = deal.portfolio
    if pool.index_spread_bp is None:
        return 1.0
    legs = cds_legs(deal, coupon_schedule(deal, deal.maturity), discount, hazards.knots)
    terms = names.share, np.full(1, pool.index_spread_bp / 1e4)
    gap = partial(_value, legs, np.zeros(1), hazards.integrated(legs.times), *terms)
    scale = rising_root(lambda x: np.atleast_1d(gap(x) @ names.nominal), np.ones(1), 1e6)[0]
    if np.isinf(scale):
        cause = f"no multiple of the names' intensities gives {pool.index_spread_bp:g} bp"
        raise DealError(cause, "portfolio.index_spread_bp")
    return float(scale)

"""Convert between conventional spreads and upfronts by the ISDA standard model.

A conventional spread stands for the upfront of the one flat intensity that makes that spread fair.
"""

import numpy as np

from cdoprice.cashflows.cds import Cds
from cdoprice.cashflows.conventions import Conventions
from cdoprice.kernels.arrays import Floats
from cdoprice.market.discount import DiscountCurve
from cdoprice.market.quotes import CONVENTIONAL, PAR, UPFRONT, CdsQuotes

_NO_KNOTS = np.empty(0)
_UNREACHABLE_UPFRONT = 10.0


def traded_terms(
    quotes: CdsQuotes, lgd: Floats, conventions: Conventions, discount: DiscountCurve
) -> tuple[Floats, Floats]:
    """Return the coupon and the upfront that each quote says are fair, each ``[name, tenor]``.

    A spread that no intensity gives has an upfront above any that can be reached.
    """
    if quotes.kind == PAR:
        return quotes.values, np.zeros(quotes.values.shape)
    coupons = np.broadcast_to(quotes.coupon[:, None], quotes.values.shape)
    if quotes.kind == UPFRONT:
        return coupons, quotes.values
    upfronts = np.empty(quotes.values.shape)
    for tenor, maturity in enumerate(quotes.maturities):
        cds = Cds(conventions, maturity, discount, _NO_KNOTS)
        if len(lgd) == 1:
            spread = float(np.fmax(quotes.values[0, tenor], 0))
            upfront = cds.par_upfront(float(lgd[0]), spread, float(quotes.coupon[0]))
            upfronts[0, tenor] = _UNREACHABLE_UPFRONT if np.isinf(upfront) else upfront
            continue
        flat = _flat_intensities(cds, lgd, np.fmax(quotes.values[:, tenor], 0), 0 * lgd)
        default, premium = cds.legs(np.where(np.isinf(flat), 0, flat))
        reached = (lgd * default - quotes.coupon * premium) / cds.settlement
        upfronts[:, tenor] = np.where(np.isinf(flat[:, 0]), _UNREACHABLE_UPFRONT, reached)
    return coupons, upfronts


def as_spreads(
    quotes: CdsQuotes, lgd: Floats, conventions: Conventions, discount: DiscountCurve
) -> CdsQuotes:
    """Return upfronts as conventional spreads, and spreads as they are."""
    if quotes.kind != UPFRONT:
        return quotes
    spreads = np.empty(quotes.values.shape)
    for tenor, maturity in enumerate(quotes.maturities):
        cds, upfronts = Cds(conventions, maturity, discount, _NO_KNOTS), quotes.values[:, tenor]
        flat = _flat_intensities(cds, lgd, quotes.coupon, np.nan_to_num(upfronts))
        default, premium = cds.legs(flat.clip(0, 100))
        spreads[:, tenor] = np.where(np.isnan(upfronts), np.nan, lgd * default / premium)
    return quotes._replace(kind=CONVENTIONAL, values=spreads, key=quotes.key.removesuffix(".price"))


def as_upfronts(
    spreads: CdsQuotes, lgd: Floats, conventions: Conventions, discount: DiscountCurve
) -> CdsQuotes:
    """Return conventional spreads as upfronts. This is the inverse of ``as_spreads``."""
    _, upfronts = traded_terms(spreads, lgd, conventions, discount)
    return spreads._replace(
        kind=UPFRONT, values=np.where(np.isnan(spreads.values), np.nan, upfronts)
    )


def _flat_intensities(cds: Cds, lgd: Floats, coupon: Floats, upfront: Floats) -> Floats:
    """Return the constant intensity, ``[name, 1]``, at which each coupon and upfront are fair."""
    ones = np.ones((len(lgd), 1))
    return cds.solve(0 * ones, ones, lgd, coupon, upfront)[:, None]

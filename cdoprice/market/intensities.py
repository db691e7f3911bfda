"""Bootstrap default intensities from CDS quotes, for all names at once."""

import numpy as np

from cdoprice.cashflows.cds import Cds
from cdoprice.errors import DealError
from cdoprice.market.conversion import traded_terms
from cdoprice.market.discount import DiscountCurve
from cdoprice.market.hazards import Hazards
from cdoprice.market.quotes import UPFRONT, CdsQuotes, Quotes


def name_hazards(quotes: Quotes, discount: DiscountCurve) -> Hazards:
    """Return the intensities that reprice the names' quotes, solved tenor after tenor.

    A name with no quote at a tenor keeps one intensity up to its next quote.
    """
    credit, conventions, lgd = quotes.live_credit(), quotes.conventions, quotes.pool.lgd
    if isinstance(credit, Hazards):
        return credit
    quoted = ~np.isnan(credit.values)
    for name in np.flatnonzero(~quoted.any(axis=1)).tolist():
        if name not in quotes.defaulted:
            raise DealError(f"company {quotes.names[name]} has no quote", credit.key, item=name)
    coupons, upfronts = traded_terms(credit, lgd, conventions, discount)
    knots = np.array([conventions.years(maturity) for maturity in credit.maturities[:-1]])
    rates, pieces_solved = np.zeros(credit.values.shape), np.zeros(len(lgd), int)
    for tenor, maturity in enumerate(credit.maturities):
        names = slice(None) if quoted[:, tenor].all() else quoted[:, tenor]
        unknown = (np.arange(len(knots) + 1) >= pieces_solved[names, None]).astype(float)
        known = rates[names] * (1 - unknown)
        terms = lgd[names], coupons[names, tenor], upfronts[names, tenor]
        intensity = Cds(conventions, maturity, discount, knots).solve(known, unknown, *terms)
        if len(failed := np.isinf(intensity).nonzero()[0]):
            name = int(np.flatnonzero(quoted[:, tenor])[failed[0]])
            why = _why_unsolved(credit, intensity[failed[0]], pieces_solved[name] > 0, lgd[name])
            cause = f"company {quotes.names[name]}: {credit.describe(name, tenor)} {why}"
            raise credit.error(cause, name, tenor)
        rates[names], pieces_solved[names] = known + intensity[:, None] * unknown, tenor + 1
    return Hazards(knots, rates)


def _why_unsolved(credit: CdsQuotes, intensity: float, has_earlier: bool, lgd: float) -> str:
    """Return why no intensity fits a quote. The solver gives +inf if it is too high, else -inf."""
    if intensity > 0:
        return f"is more than any intensity gives with a recovery of {1 - lgd:.4g}"
    earlier = "its earlier upfronts" if credit.kind == UPFRONT else "its earlier spreads"
    below = earlier if has_earlier else "what its coupon is worth"
    return f"is too far below {below}: it needs a negative intensity"

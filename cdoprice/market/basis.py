"""Solve the index basis: the factors on the names' intensities that make them worth the index."""

import numpy as np

from cdoprice.cashflows.cds import Cds
from cdoprice.cashflows.conventions import Conventions
from cdoprice.kernels.arrays import Floats
from cdoprice.market.conversion import as_spreads, traded_terms
from cdoprice.market.discount import DiscountCurve
from cdoprice.market.exposures import Exposures
from cdoprice.market.hazards import Hazards
from cdoprice.market.quotes import UPFRONT, Basis, CdsQuotes
from cdoprice.notices import Notice, NoticeKind
from cdoprice.numerics.piecewise import enclosing_pieces
from cdoprice.numerics.roots import one_rising_root
from cdoprice.terms.dates import Maturity, tenor_label

_MOVE_BOTH = "; to move the pool's level, move the index quote too"
_HIGHEST_FACTOR = 1e6
_USUAL_FACTORS = (0.75, 1 / 0.75)


def index_basis(
    index: CdsQuotes,
    names: Hazards,
    pool: Exposures,
    conventions: Conventions,
    discount: DiscountCurve,
) -> Basis:
    """Return the basis at which the live names' upfronts, weighted by nominal, give the index's.

    Each maturity's factor is solved in turn, shortest first.
    """
    factors = np.ones(len(index.maturities))
    if not pool.nominal.any():
        return Basis(index.maturities, factors)
    coupons, upfronts = traded_terms(index, index.index_lgd, conventions, discount)
    knots = np.array([conventions.years(maturity) for maturity in index.maturities[:-1]])
    names = names.scaled(knots, factors)
    tenor_of_piece = enclosing_pieces(knots, names.knots)
    weights = pool.nominal / pool.nominal.sum()
    for tenor, maturity in enumerate(index.maturities):
        cds = Cds(conventions, maturity, discount, names.knots)
        known = names.rates * np.where(tenor_of_piece < tenor, factors[tenor_of_piece], 0)
        unknown = names.rates * (tenor_of_piece >= tenor)
        factors[tenor] = _solve_factor(
            cds, known, unknown, pool.lgd, coupons[:, tenor], weights, float(upfronts[0, tenor])
        )
        if np.isinf(factors[tenor]):
            cause = f"no multiple of the names' intensities gives {index.describe(0, tenor)}"
            if factors[tenor] < 0:
                cause += ": the index would need a negative intensity"
            raise index.error(cause, 0, tenor)
    return Basis(index.maturities, factors)


def _solve_factor(
    cds: Cds,
    known: Floats,
    unknown: Floats,
    lgd: Floats,
    coupon: Floats,
    weights: Floats,
    upfront: float,
) -> float:
    """Return x such that the intensities ``known + x * unknown`` give the pool this upfront."""
    losses, coupons = weights * lgd, weights * coupon

    def gap(x: float) -> tuple[float, float]:
        pool_upfront, slope = cds.pool_upfront(known, unknown, x, losses, coupons)
        return pool_upfront - upfront, slope

    return one_rising_root(gap, 1.0, _HIGHEST_FACTOR)


def basis_warnings(basis: Basis) -> list[Notice]:
    """Return a warning if the basis is far from 1.

    That often means that only the names' quotes were moved, and the index quote has undone it.
    """
    far = [
        f"{factor:.3g} up to {tenor_label(maturity)}"
        for maturity, factor in zip(basis.maturities, basis.factors, strict=True)
        if not _USUAL_FACTORS[0] <= factor <= _USUAL_FACTORS[1]
    ]
    if not far:
        return []
    subject = "the index basis is far from 1"
    text = (
        f"{subject}: the names' intensities are multiplied by {', '.join(far)} to match the index"
    )
    return [Notice(text, NoticeKind.FAR_INDEX_BASIS, advice=_MOVE_BOTH)]


def index_spreads(
    maturities: tuple[Maturity, ...],
    coupon: float,
    recovery: float,
    names: Hazards,
    pool: Exposures,
    conventions: Conventions,
    discount: DiscountCurve,
) -> Floats:
    """Return the conventional spreads at which an index is worth the sum of its names."""
    upfronts = []
    for maturity in maturities:
        cds = Cds(conventions, maturity, discount, names.knots)
        default, premium = cds.legs(names.rates)
        by_name = (pool.lgd * default - coupon * premium) / cds.settlement
        upfronts.append(by_name @ pool.nominal / pool.nominal.sum())
    quotes = CdsQuotes(
        UPFRONT, np.array([upfronts]), np.array([coupon]), maturities, maturities, ""
    )
    return np.asarray(as_spreads(quotes, np.array([1 - recovery]), conventions, discount).values[0])

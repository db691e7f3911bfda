"""Warn of values that are possible, but more likely to be in the wrong unit."""

from collections.abc import Iterator, Sequence

import numpy as np

from cdoprice.terms.curve import Curve
from cdoprice.terms.portfolio import Portfolio
from cdoprice.terms.tranche import Basket, Tranche

_USUAL_RATES = (-0.05, 0.3)
_TINY_RUNNING_BP = 0.05
TINY_COUPON_BP = 5
_TINY_PRICE = 1.5


def unit_warnings(
    pool: Portfolio, rate: float | Curve, contracts: Sequence[Tranche | Basket]
) -> Iterator[tuple[str, str]]:
    """Yield the key and the text of each warning."""
    kind, credit = pool.credit
    top = float(np.nanmax(credit, initial=0))
    if kind == "intensity" and top >= 1 and pool.loans is None:
        yield "portfolio.intensity", _too_large("an intensity", top)
    if kind.endswith("_bp") and 0 < top < 1:
        yield f"portfolio.{kind}", _too_small("the widest spread", top)
    if pool.coupon_bp is not None and 0 < (top := float(pool.coupon_bp.max())) <= TINY_COUPON_BP:
        yield "portfolio.coupon_bp", _too_small("the largest coupon", top)
    if (index := pool.index_quotes) and 0 < index.coupon_bp <= TINY_COUPON_BP:
        yield "portfolio.index_quotes.coupon_bp", _too_small("the coupon", index.coupon_bp)
    if index and index.spread_bp and 0 < (top := max(index.spread_bp.values())) < 1:
        yield "portfolio.index_quotes.spread_bp", _too_small("the widest spread", top)
    if isinstance(rate, Curve):
        zeros = (
            -np.log(rate.values) / rate.times if rate.kind == "discount_factors" else rate.values
        )
        rate = float(zeros[np.abs(zeros).argmax()])
    if not _USUAL_RATES[0] <= rate <= _USUAL_RATES[1]:
        yield "rate", _too_large("a rate", rate)
    for contract in contracts:
        key = "tranches" if isinstance(contract, Tranche) else "baskets"
        if 0 < (contract.running_bp or 0) <= _TINY_RUNNING_BP:
            yield key, f"a running_bp is {_TINY_RUNNING_BP} bp or less; was a fraction meant?"
        if contract.price and contract.price < _TINY_PRICE:
            yield key, f"a price is {contract.price:g} per 100; was {100 * contract.price:g} meant?"


def _too_small(what: str, value: float) -> str:
    return f"{what} is {value:g} bp; were fractions or percent meant?"


def _too_large(what: str, value: float) -> str:
    """Return the warning for a yearly rate that looks like percent or basis points."""
    return (
        f"{what} of {value:g} is {100 * value:g}% a year; "
        f"were percent ({value:g}%) or basis points ({value:g}bp) meant?"
    )

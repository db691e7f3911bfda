"""Tranches and baskets as the user states them, and the terms that all contracts share."""

from dataclasses import dataclass
from typing import Any

from cdoprice.errors import DealError
from cdoprice.terms.dates import Maturity, checked_maturity
from cdoprice.terms.ranges import AMOUNT, FRACTION, PRICE, SPREAD_BP, UPFRONT, Range

RANK = Range(1, whole=True)
PAYMENTS = {
    "running_bp": SPREAD_BP,
    "upfront": UPFRONT,
    "notional": AMOUNT,
    "price": PRICE,
    "fixed_recovery": FRACTION,
}
SHARED_TERMS = (*PAYMENTS, "name", "maturity")
"""The terms that a contract of any product may have."""


def span_label(attach: float, detach: float) -> str:
    """Return a tranche's usual name, such as ``3-7%``."""
    return f"{100 * attach:.5g}-{100 * detach:.5g}%"


def recovery_label(fixed_recovery: float | None) -> str:
    """Return the words that follow the label of a contract with this fixed recovery, if any."""
    return "" if fixed_recovery is None else f" at {100 * fixed_recovery:.5g}% recovery"


def upfront_of(price: float) -> float:
    """Return the upfront, as a fraction, that goes with a price per 100."""
    return (100 - price) / 100


@dataclass(frozen=True)
class Tranche:
    """Protection on the part of the pool's loss that lies between two points.

    Parameters
    ----------
    attach, detach : float
        The pool's losses at which the tranche starts to lose and is wiped out, as fractions of
        the pool's original nominal. They are amounts if the deal has ``tranche_units="amount"``.
    running_bp : float, optional
        The running coupon, in basis points a year. Without it, the contract pays its break-even.
    upfront : float, default 0
        What the protection buyer pays at settlement, as a fraction of the notional. It is negative
        if the buyer receives it, and it needs ``running_bp``.
    notional : float, optional
        The original notional in money, which adds ``value_amount`` to the result.
    name : str, optional
        A name for tables.
    maturity : float, str or date, optional
        Years, a tenor or a date. The default is the deal's.
    price : float, optional
        ``100 * (1 - upfront)``, in place of ``upfront``.
    fixed_recovery : float, optional
        Every default, past ones included, pays as if it had this recovery, a fraction. The default
        curves are still built with the market's recoveries.
    """

    attach: float
    detach: float
    running_bp: float | None = None
    upfront: float = 0.0
    notional: float | None = None
    name: str | None = None
    maturity: Maturity | None = None
    price: float | None = None
    fixed_recovery: float | None = None

    def __post_init__(self) -> None:
        for key in ("attach", "detach"):
            vars(self)[key] = AMOUNT.one(getattr(self, key), f"tranches.{key}")
        if self.detach <= self.attach:
            cause = f"points must ascend, but {self.detach:g} follows {self.attach:g}"
            raise DealError(cause, "tranches")
        check_shared_terms(vars(self), "tranches")


@dataclass(frozen=True)
class Basket:
    """An n-th-to-default swap, which pays the loss on one of the pool's defaults and then ends.

    Parameters
    ----------
    rank : int
        Which default triggers it: 1 for first-to-default. Past defaults count.
    running_bp : float, optional
        The running coupon, in basis points a year. Without it, the contract pays its break-even.
    upfront : float, default 0
        What the protection buyer pays at settlement, as a fraction of the notional. It is negative
        if the buyer receives it, and it needs ``running_bp``.
    notional : float, optional
        The original notional in money, which adds ``value_amount`` to the result.
    name : str, optional
        A name for tables.
    maturity : float, str or date, optional
        Years, a tenor or a date. The default is the deal's.
    price : float, optional
        ``100 * (1 - upfront)``, in place of ``upfront``.
    fixed_recovery : float, optional
        Every default, past ones included, pays as if it had this recovery, a fraction. The default
        curves are still built with the market's recoveries.
    """

    rank: int
    running_bp: float | None = None
    upfront: float = 0.0
    notional: float | None = None
    name: str | None = None
    maturity: Maturity | None = None
    price: float | None = None
    fixed_recovery: float | None = None

    def __post_init__(self) -> None:
        vars(self)["rank"] = int(RANK.one(self.rank, "baskets"))
        check_shared_terms(vars(self), "baskets")


def check_shared_terms(terms: dict[str, Any], section: str) -> None:
    """Check the ``SHARED_TERMS`` of one contract, and put their parsed values in their place."""
    for key, allowed in PAYMENTS.items():
        if terms[key] is not None or key == "upfront":
            terms[key] = allowed.one(terms[key], f"{section}.{key}")
    if terms["name"] is not None:
        terms["name"] = str(terms["name"])
    if terms["maturity"] is not None:
        terms["maturity"] = checked_maturity(terms["maturity"], f"{section}.maturity")
    if terms["upfront"] and terms["price"] is not None:
        raise DealError("give upfront or price, not both", f"{section}.price")
    if terms["running_bp"] is None and (terms["upfront"] or terms["price"]):
        what, key = ("a price", "price") if terms["price"] else ("an upfront", "upfront")
        raise DealError(f"{what} needs running_bp, even if that is 0", f"{section}.{key}")

"""The contracts of a deal: slices of the pool's loss, and n-th-to-default baskets."""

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
    return f"{100 * attach:.5g}-{100 * detach:.5g}%"


def recovery_label(fixed_recovery: float | None) -> str:
    """Return the words that follow the label of a contract with this fixed recovery, if any."""
    return "" if fixed_recovery is None else f" at {100 * fixed_recovery:.5g}% recovery"


def upfront_of(price: float) -> float:
    """A price is 100 (1 - upfront)."""
    return (100 - price) / 100


@dataclass(frozen=True)
class Tranche:
    """``upfront`` is paid by the protection buyer, per unit of tranche, beside ``running_bp``.

    ``price``, per 100, may stand in its place. With no ``maturity`` it has the deal's.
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
    """Protection on the pool's ``rank``-th default. Its other fields are a tranche's."""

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

"""The index as the market quotes it."""

from collections.abc import Mapping
from dataclasses import dataclass

from cdoprice import limits
from cdoprice.errors import DealError
from cdoprice.terms.dates import Maturity, checked_maturity, tenor_label
from cdoprice.terms.frames import unlabelled
from cdoprice.terms.ranges import FRACTION, PRICE, SPREAD_BP, UPFRONT

KEY = "portfolio.index_quotes"
KINDS = {"spread_bp": SPREAD_BP, "price": PRICE, "upfront": UPFRONT}
NEEDS_TENOR = "each quote needs its tenor or its maturity date, as in {5Y: 58}"


@dataclass(frozen=True, eq=False)
class IndexQuotes:
    """One of ``spread_bp``, ``price`` and ``upfront`` maps tenors in years, or dates, to quotes.

    A spread is a conventional one, and ``recovery`` serves only to convert it to an upfront.
    """

    coupon_bp: float
    spread_bp: Mapping[Maturity, float] | None = None
    price: Mapping[Maturity, float] | None = None
    upfront: Mapping[Maturity, float] | None = None
    recovery: float = 0.4

    def __post_init__(self) -> None:
        given = [kind for kind in KINDS if getattr(self, kind) is not None]
        if not given:
            raise DealError("give spread_bp, price or upfront, as in spread_bp: {5Y: 58}", KEY)
        if len(given) > 1:
            raise DealError(f"give {given[0]} or {given[1]}, not both", f"{KEY}.{given[1]}")
        kind, key = given[0], f"{KEY}.{given[0]}"
        if not isinstance(quotes := unlabelled(getattr(self, kind)), Mapping) or not quotes:
            raise DealError(NEEDS_TENOR, key)
        limits.within(len(quotes), limits.TENORS, "tenors", key)
        tenors = [checked_maturity(tenor, key) for tenor in quotes]
        values = vars(self)
        values[kind] = {
            tenor: KINDS[kind].one(quote, f"{key}.{tenor_label(tenor)}")
            for tenor, quote in zip(tenors, quotes.values(), strict=True)
        }
        if len(values[kind]) < len(quotes):
            raise DealError("a tenor appears twice", key)
        values["coupon_bp"] = SPREAD_BP.one(self.coupon_bp, f"{KEY}.coupon_bp")
        values["recovery"] = FRACTION.one(self.recovery, f"{KEY}.recovery")

    @property
    def quoted(self) -> tuple[str, Mapping[Maturity, float]]:
        """The kind of quote, and the quotes."""
        return next((kind, quotes) for kind in KINDS if (quotes := getattr(self, kind)))

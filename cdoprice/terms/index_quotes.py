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
    """The quotes of an index. Give one of ``spread_bp``, ``price`` and ``upfront``.

    Each of those maps maturities (years, tenors or dates) to quotes.

    Parameters
    ----------
    coupon_bp : float
        The index's coupon, in basis points a year.
    spread_bp : mapping, optional
        Conventional spreads, in basis points a year.
    price : mapping, optional
        Prices per 100, which are 100 (1 - upfront).
    upfront : mapping, optional
        Fractions of notional, positive when the protection buyer pays.
    recovery : float
        The recovery, as a fraction, that converts a spread to an upfront. It has no other use.
    """

    coupon_bp: float
    spread_bp: Mapping[Maturity, float] | None = None
    price: Mapping[Maturity, float] | None = None
    upfront: Mapping[Maturity, float] | None = None
    recovery: float = 0.4

    def __post_init__(self) -> None:
        kinds = [kind for kind in KINDS if getattr(self, kind) is not None]
        if not kinds:
            raise DealError("give spread_bp, price or upfront, as in spread_bp: {5Y: 58}", KEY)
        if len(kinds) > 1:
            raise DealError(f"give {kinds[0]} or {kinds[1]}, not both", f"{KEY}.{kinds[1]}")
        kind, key = kinds[0], f"{KEY}.{kinds[0]}"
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

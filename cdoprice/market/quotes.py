"""Hold the market's quotes, before any curve is built. Spreads and upfronts are fractions."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from typing import NamedTuple

import numpy as np

from cdoprice.cashflows.conventions import Conventions
from cdoprice.errors import DealError
from cdoprice.kernels.arrays import Floats
from cdoprice.market.exposures import Exposures
from cdoprice.market.hazards import Hazards
from cdoprice.terms.curve import Curve
from cdoprice.terms.dates import Maturity, tenor_label

PAR, CONVENTIONAL, UPFRONT = "par spread", "conventional spread", "upfront"


class RateQuotes(NamedTuple):
    """A flat rate or a curve. ``shift`` is added to it: one number, or one for each pillar."""

    rate: float | Curve
    compounding: str
    shift: Floats | float = 0.0


class CdsQuotes(NamedTuple):
    """The CDS quotes of the names, or of the index as if it were one name.

    ``values`` is ``[name, tenor]``, with NaN for no quote; ``coupon`` is ``[name]``. ``tenors`` are
    the ``maturities`` as the user wrote them under ``key``. ``recovery`` is the one that converts
    an index's spreads.
    """

    kind: str
    values: Floats
    coupon: Floats
    maturities: tuple[Maturity, ...]
    tenors: tuple[Maturity, ...]
    key: str
    recovery: float = 0.4

    @property
    def index_lgd(self) -> Floats:
        """The loss given default that converts an index's spreads, as an array of one name."""
        return np.array([1 - self.recovery])

    def describe(self, name: int, tenor: int) -> str:
        """Return one quote in words, for a message."""
        value = self.values[name, tenor]
        quote = f"an upfront of {100 * value:g}%" if self.kind == UPFRONT else f"{1e4 * value:g} bp"
        if self.key.endswith("price"):
            quote = f"a price of {100 * (1 - value):g}"
        return f"{quote} at {tenor_label(self.tenors[tenor])}"

    def after(self, day: date) -> "CdsQuotes":
        """Return the quotes without the tenors that have matured by that day."""
        kept = [
            at for at, end in enumerate(self.maturities) if not isinstance(end, date) or end > day
        ]
        if not kept:
            raise DealError(f"every quote has matured by {day}", self.key)
        maturities, tenors = (
            tuple(ends[at] for at in kept) for ends in (self.maturities, self.tenors)
        )
        return self._replace(values=self.values[:, kept], maturities=maturities, tenors=tenors)

    def error(self, cause: str, name: int, tenor: int) -> DealError:
        """Return an error that points to one quote in the user's file."""
        return DealError(cause, f"{self.key}.{tenor_label(self.tenors[tenor])}", item=name)


class Basis(NamedTuple):
    """A factor on every intensity: ``factors[i]`` until ``maturities[i]``, and the last runs on."""

    maturities: tuple[Maturity, ...]
    factors: Floats

    def applied(self, hazards: Hazards, conventions: Conventions) -> Hazards:
        """Return the intensities times the basis."""
        knots = np.array([conventions.years(maturity) for maturity in self.maturities[:-1]])
        return hazards.scaled(knots, self.factors)


@dataclass(frozen=True, eq=False)
class Quotes:
    """All that a market is built from.

    ``pool`` is in fractions of ``total``, before any default. ``defaulted`` maps a name's place to
    its realised recovery. ``credit`` is the names' quotes or intensities. ``index`` is the index's
    quotes, or a basis to hold.
    """

    conventions: Conventions
    rates: RateQuotes
    names: tuple[str, ...]
    total: float
    pool: Exposures
    defaulted: Mapping[int, float]
    credit: Hazards | CdsQuotes
    index: CdsQuotes | Basis | None

    @cached_property
    def places(self) -> Mapping[str, int]:
        """Each name's place in the pool, by its name in lower case. A repeat has the first."""
        return {name.casefold(): at for at, name in reversed(list(enumerate(self.names)))}

    def live_credit(self) -> Hazards | CdsQuotes:
        """Return ``credit`` without the quotes of the names that have defaulted."""
        if not self.defaulted or isinstance(self.credit, Hazards):
            return self.credit
        values = self.credit.values.copy()
        values[list(self.defaulted)] = np.nan
        return self.credit._replace(values=values)

    def on(self, day: date) -> "Quotes":
        """Return the same quotes on a later day, without those that have matured."""
        return replace(
            self,
            conventions=replace(self.conventions, valuation_date=day),
            credit=self.credit.after(day) if isinstance(self.credit, CdsQuotes) else self.credit,
            index=self.index.after(day) if isinstance(self.index, CdsQuotes) else self.index,
        )

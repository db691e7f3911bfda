"""The single-name CDS, on one of the market's names."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np

from cdoprice.cashflows.cds import Cds
from cdoprice.errors import DealError, near_miss
from cdoprice.kernels.arrays import Floats, Ints
from cdoprice.market.market import Market
from cdoprice.numerics.piecewise import time_in_pieces
from cdoprice.pricing.contract import Contract, SingleNameLegs
from cdoprice.pricing.curves import LossCurves
from cdoprice.pricing.model import Model
from cdoprice.pricing.write_downs import Effort

_MOST_NAMES_TO_SEARCH = 5000


@dataclass(frozen=True, kw_only=True)
class CdsContract(Contract):
    """A credit default swap on one company of the pool.

    It uses the company's own curve, with no index basis. The user's ``name`` is the company.
    """

    company: str

    terms: ClassVar = {"name": None}
    is_single_name = True

    @classmethod
    def from_terms(cls, terms: Mapping[str, Any], **shared_fields: Any) -> Self:
        return cls(company=terms["name"], **shared_fields)

    def checked(self, market: Market, model: Model) -> Self:
        """Return the CDS with the pool's spelling of its name, or raise if it has none."""
        names, place = market.quotes.names, self._place(market)
        if len(market.quotes.places) < len(names):
            count = sum(name.casefold() == self.company.casefold() for name in names)
            if count > 1:
                raise DealError(f"the market has {count} companies called '{self.company}'")
        return self if self.company == names[place] else replace(self, company=names[place])

    def _place(self, market: Market) -> int:
        """Return the company's place in the pool, whatever the case of its letters."""
        if (place := market.quotes.places.get(self.company.casefold())) is not None:
            return place
        names = market.quotes.names
        hint = near_miss(self.company, names) if len(names) < _MOST_NAMES_TO_SEARCH else ""
        cause = f"the market has no companies called '{self.company}'"
        raise DealError(f"{cause}; {hint}" if hint else cause)

    @property
    def title(self) -> str:
        return self.company

    @property
    def is_linear(self) -> bool:
        return True

    @classmethod
    def loss_curves(
        cls, group: Sequence[Self], market: Market, model: Model, times: Floats, effort: Effort
    ) -> LossCurves:
        """Return each CDS's expected loss through time, from its name's own curve."""
        (names, is_live), hazards = _companies(group, market), market.name_hazards
        integrated = time_in_pieces(hazards.knots, times) @ hazards.rates[names].T
        defaults, paid = -np.expm1(-integrated) * is_live, cls.past_payments(group, market, market)
        return LossCurves(defaults * market.pool.lgd[names], defaults, is_live, paid, 0.0, ())

    @classmethod
    def single_name_legs(cls, group: Sequence[Self], market: Market) -> SingleNameLegs:
        """Return the legs by the formula that builds the curves, so that a quote is repriced."""
        (names, is_live), hazards = _companies(group, market), market.name_hazards
        cds = Cds(market.conventions, group[0].maturity, market.discount, hazards.knots)
        unit_default_leg, premium_leg = cds.legs(hazards.rates[names])
        payment = is_live * market.pool.lgd[names]
        legs = np.array([payment * unit_default_leg, is_live * premium_leg])
        return SingleNameLegs(names, legs, payment)

    @classmethod
    def past_payments(cls, group: Sequence[Self], market: Market, earlier: Market) -> Floats:
        return np.array([1 - market.quotes.defaulted.get(c._place(market), 1.0) for c in group])

    def pool_share(self, market: Market) -> float:
        return float(market.quotes.pool.nominal[self._place(market)])

    def own_terms(self) -> dict[str, Any]:
        return {"name": self.company}


def _companies(group: Sequence[CdsContract], market: Market) -> tuple[Ints, Floats]:
    """Return the place of each contract's company, and 1 if it is live or else 0."""
    places = [contract._place(market) for contract in group]
    is_live = [place not in market.quotes.defaulted for place in places]
    return np.array(places, int), np.array(is_live, float)

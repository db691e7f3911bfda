"""Single-name CDS on a market."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cdoprice.cashflows.cds import Cds
from cdoprice.errors import PricingError
from cdoprice.kernels.arrays import Floats, Ints
from cdoprice.market.market import Market
from cdoprice.pricing.contract import Contract


@dataclass(frozen=True, kw_only=True)
class CdsContract(Contract):
    """On one of the pool's names. It uses the name's own curve, with no index basis."""

    company: str

    @property
    def label(self) -> str:
        return self.company


def places_of(contracts: Sequence[CdsContract], market: Market) -> Ints:
    try:
        return np.array([market.quotes.places[c.company.casefold()] for c in contracts], int)
    except KeyError as error:
        raise PricingError(f"the market has no company {error}") from None


def are_live(contracts: Sequence[CdsContract], market: Market) -> Floats:
    return np.isin(places_of(contracts, market), list(market.quotes.defaulted), invert=True).astype(
        float
    )


def cds_legs(contracts: Sequence[CdsContract], market: Market) -> Floats:
    """The default leg and the clean premium leg, as ``[2, contract]``. They share a maturity."""
    places, hazards = places_of(contracts, market), market.name_hazards
    cds = Cds(market.conventions, contracts[0].maturity, market.discount, hazards.knots)
    default, premium = cds.legs(hazards.rates[places])
    live = are_live(contracts, market)
    return np.array([live * market.pool.lgd[places] * default, live * premium])

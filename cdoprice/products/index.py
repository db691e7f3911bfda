"""The index swap: protection on the whole pool, whose notional falls by each defaulted name."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

from cdoprice.kernels.arrays import Floats
from cdoprice.market.market import Market
from cdoprice.pricing.contract import Contract
from cdoprice.pricing.curves import LossCurves
from cdoprice.pricing.model import Model
from cdoprice.pricing.write_downs import Effort
from cdoprice.products.tranche import TrancheContract, tranche_curves


@dataclass(frozen=True, kw_only=True)
class IndexContract(Contract):
    """An index swap, which has the cash flows of a 0-100% tranche that amortises."""

    slices_pool_loss = True

    @property
    def title(self) -> str:
        return "index"

    @property
    def is_linear(self) -> bool:
        return True

    def as_holding(self) -> TrancheContract:
        """Return the equal tranche, so that a book values it with the others of its maturity."""
        return replace(TrancheContract(attach=0.0, detach=1.0, **vars(self)), amortises=True)

    @classmethod
    def loss_curves(
        cls, group: Sequence[Self], market: Market, model: Model, times: Floats, effort: Effort
    ) -> LossCurves:
        return tranche_curves([index.as_holding() for index in group], market, model, times, effort)

    def outstanding_today(self, market: Market) -> float:
        return 1 - market.lost - market.recovered

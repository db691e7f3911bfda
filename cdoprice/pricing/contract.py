"""Contracts as they are priced: each with its own maturity, and points as fractions of the pool."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, Self

from cdoprice.kernels.arrays import Floats
from cdoprice.market.market import Market
from cdoprice.pricing.curves import LossCurves
from cdoprice.pricing.model import Model
from cdoprice.pricing.write_downs import Effort
from cdoprice.terms.dates import Maturity


@dataclass(frozen=True, kw_only=True)
class Contract:
    """With no ``running_bp`` it pays its own break-even.

    ``upfront`` is per unit of original notional, or with ``on_outstanding`` of what is left.
    """

    maturity: Maturity
    running_bp: float | None = None
    upfront: float = 0.0
    on_outstanding: bool = False
    notional: float | None = None
    name: str | None = None

    takes_own_correlation: ClassVar[bool] = False
    """Whether a list of compound correlations has an entry for such a contract."""

    @classmethod
    def loss_curves(
        cls, group: Sequence[Self], market: Market, model: Model, times: Floats, effort: Effort
    ) -> LossCurves:
        """Return the expected losses at these times, of contracts that share a ``kind``."""
        raise NotImplementedError

    @property
    def label(self) -> str:
        raise NotImplementedError

    @property
    def span(self) -> tuple[float, float] | None:
        """The slice of the pool's loss that it covers, if it is one: what a correlation is for."""
        return None

    @property
    def kind(self) -> object:
        """Contracts of one kind are valued together."""
        return type(self), self.maturity

    @property
    def is_linear(self) -> bool:
        """Whether its loss is a sum over names, which no copula affects."""
        return False

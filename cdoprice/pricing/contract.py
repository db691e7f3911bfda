"""Contracts as they are priced: each with its own maturity, and points as fractions of the pool."""

from dataclasses import dataclass

from cdoprice.terms.dates import Maturity
from cdoprice.terms.tranche import span_label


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

    @property
    def label(self) -> str:
        raise NotImplementedError

    @property
    def kind(self) -> object:
        """Contracts of one kind are valued together."""
        return type(self), self.maturity

    @property
    def is_linear(self) -> bool:
        """Whether its loss is a sum over names, which no copula affects."""
        return False


@dataclass(frozen=True, kw_only=True)
class TrancheContract(Contract):
    """With ``amortises``, recoveries write the capital structure down from the top."""

    attach: float
    detach: float
    amortises: bool

    @property
    def label(self) -> str:
        return span_label(self.attach, self.detach)

    @property
    def kind(self) -> object:
        return super().kind, self.amortises

    @property
    def is_linear(self) -> bool:
        return self.attach == 0 and self.detach >= 1


@dataclass(frozen=True, kw_only=True)
class BasketContract(Contract):
    """Its notional is the pool's mean nominal. Past defaults count towards its rank."""

    rank: int

    @property
    def label(self) -> str:
        return f"rank {self.rank}"


@dataclass(frozen=True, kw_only=True)
class CdsContract(Contract):
    """On one of the pool's names. It uses the name's own curve, with no index basis."""

    company: str

    @property
    def label(self) -> str:
        return self.company

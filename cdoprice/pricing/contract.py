"""The questions that every product answers. docs/architecture.md shows how to add a product."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import inf
from typing import Any, ClassVar, NamedTuple, Self

from cdoprice.kernels.arrays import Floats, Ints
from cdoprice.market.market import Market
from cdoprice.pricing.curves import LossCurves
from cdoprice.pricing.model import Model
from cdoprice.pricing.write_downs import Effort
from cdoprice.terms.dates import Maturity
from cdoprice.terms.ranges import Range


class Jump(NamedTuple):
    """What one name's default today does to contracts, per unit of their notional.

    ``paid`` and ``written_down`` happen at once, and are ``[contract, name]``. ``later_curves``
    are the loss and the write-down that are expected after that, as ``[2, date, contract, name]``.
    """

    paid: Floats
    written_down: Floats
    later_curves: Floats


class SingleNameLegs(NamedTuple):
    """The closed form of contracts that each depend on one name, and end when it defaults.

    ``names[contract]`` is the name's place in the pool, and ``legs[2, contract]`` the default leg
    and the clean premium leg. ``paid_on_default[contract]`` is the protection payment.
    """

    names: Ints
    legs: Floats
    paid_on_default: Floats


@dataclass(frozen=True, kw_only=True)
class Contract:
    """Protection against a running premium. Each product is a subclass.

    With no ``running_bp`` a contract pays its own break-even. ``upfront`` is per unit of original
    notional, or with ``on_outstanding`` of what is left. ``amortises`` is the deal's choice of
    whether recoveries write the capital structure down from the top.

    A *group* is a list of contracts that share a ``kind``.
    """

    maturity: Maturity
    running_bp: float | None = None
    upfront: float = 0.0
    on_outstanding: bool = False
    notional: float | None = None
    name: str | None = None
    amortises: bool = False

    terms: ClassVar[Mapping[str, Range | None]] = {}
    """The terms that the user must state for this product, each with its range; None for text."""
    section: ClassVar[str] = "other_contracts"
    """The field of a price's result that lists it."""
    largest_loss: ClassVar[float] = inf
    """The most that it can pay, per unit of notional."""
    takes_own_correlation: ClassVar[bool] = False
    """Whether a list of compound correlations has an entry for it."""
    slices_pool_loss: ClassVar[bool] = False
    """Whether its curves are write-downs of the pool's own losses and recoveries, and no more."""
    is_single_name: ClassVar[bool] = False
    """Whether it has ``single_name_legs``, and matures on the dates of single names."""

    @classmethod
    def from_terms(cls, terms: Mapping[str, Any], **shared_fields: Any) -> Self:
        """Return the contract with these ``terms``. Raise ``DealError`` if they do not agree."""
        return cls(**terms, **shared_fields)

    def checked(self, market: Market, model: Model) -> Self:
        """Return it as the market spells it. Raise ``DealError`` if it cannot be priced there."""
        return self

    @property
    def label(self) -> str:
        """A few words that name it in tables and messages."""
        raise NotImplementedError

    @property
    def kind(self) -> object:
        """The key that contracts must share to be valued together."""
        return type(self), self.maturity, self.amortises

    @property
    def span(self) -> tuple[float, float] | None:
        """The slice of the pool's loss that it covers, if it is one: what a correlation is for."""
        return None

    @property
    def is_linear(self) -> bool:
        """Whether its loss is a sum over names, which no copula affects."""
        return False

    @classmethod
    def loss_curves(
        cls, group: Sequence[Self], market: Market, model: Model, times: Floats, effort: Effort
    ) -> LossCurves:
        """Return the group's expected losses and write-downs at these times."""
        raise NotImplementedError

    @classmethod
    def single_name_legs(cls, group: Sequence[Self], market: Market) -> SingleNameLegs:
        """Return the group's legs in closed form. Only a product that ``is_single_name`` has it."""
        raise NotImplementedError

    @classmethod
    def past_payments(cls, group: Sequence[Self], market: Market, earlier: Market) -> Floats:
        """Return what the market's past defaults have paid, per unit of each contract.

        Where their order matters, those of the ``earlier`` market came first.
        """
        raise NotImplementedError

    @classmethod
    def settle_default(cls, market: Market, jump: Jump) -> Jump:
        """Return the jump to default, given the one that the group's write-downs imply."""
        return jump

    def outstanding_today(self, market: Market) -> float:
        """Return the share of its notional that is left, if defaults can take a part of it."""
        return 1.0

    def as_holding(self) -> "Contract":
        """Return the contract that a book values in its place."""
        return self

    def with_span(self, attach: float, detach: float) -> Self:
        """Return another slice on the same terms. A book cuts up a product that has a ``span``."""
        raise NotImplementedError

    def pool_share(self, market: Market) -> float:
        """Return its natural notional, as a fraction of the pool's original nominal."""
        return 1.0

    def own_terms(self) -> dict[str, Any]:
        """Return the values of its ``terms``, which its result shows."""
        return {key: getattr(self, key) for key in self.terms}

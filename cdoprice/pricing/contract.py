"""Define the interface of every product. docs/architecture.md shows how to add one."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from math import inf
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from cdoprice.kernels.arrays import Floats, Ints
from cdoprice.market.exposures import Exposures
from cdoprice.market.market import Market
from cdoprice.pricing.curves import LossCurves
from cdoprice.pricing.model import Model
from cdoprice.pricing.write_downs import Effort
from cdoprice.terms.dates import Maturity
from cdoprice.terms.ranges import Range
from cdoprice.terms.tranche import recovery_label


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
    whether recoveries write the capital structure down from the top. With ``fixed_recovery``
    every default pays as if it had that recovery. A product need not know of that: its methods
    are given the ``payout_market``.

    A *group* is a list of contracts that share a ``kind``.
    """

    maturity: Maturity
    running_bp: float | None = None
    upfront: float = 0.0
    on_outstanding: bool = False
    notional: float | None = None
    name: str | None = None
    amortises: bool = False
    fixed_recovery: float | None = None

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
        """Return the contract, checked against the market and with names spelt as they are there.

        Raise ``DealError`` if it cannot be priced there.
        """
        return self

    @property
    def title(self) -> str:
        """A word or two for its own terms, such as ``3-7%``."""
        raise NotImplementedError

    @property
    def label(self) -> str:
        """Its name in tables and messages."""
        return self.title + recovery_label(self.fixed_recovery)

    @property
    def is_standard_quote(self) -> bool:
        """Whether a copula may be fitted to it: it has a price, on the market's usual terms."""
        is_standard = self.fixed_recovery is None and self.section != Contract.section
        return is_standard and self.running_bp is not None

    @property
    def kind(self) -> object:
        """The key that contracts must share to be valued together."""
        return type(self), self.maturity, self.amortises, self.fixed_recovery

    @property
    def span(self) -> tuple[float, float] | None:
        """Its attachment and detachment, or None if it is not a slice of the pool's loss."""
        return None

    @property
    def is_linear(self) -> bool:
        """Whether its loss is a sum over names, which no copula affects."""
        return False

    def payout_market(self, market: Market) -> Market:
        """Return the market with the recoveries that this contract pays on, and the same curves."""
        if (recovery := self.fixed_recovery) is None:
            return market
        quotes, lgd = market.quotes, np.full(len(market.pool.lgd), 1 - recovery)
        defaulted = dict.fromkeys(quotes.defaulted, recovery)
        defaulted_nominal = market.lost + market.recovered
        return replace(
            market,
            quotes=replace(quotes, pool=Exposures(quotes.pool.nominal, lgd), defaulted=defaulted),
            pool=Exposures(market.pool.nominal, lgd),
            lost=defaulted_nominal * (1 - recovery),
            recovered=defaulted_nominal * recovery,
        )

    def payout_model(self, model: Model) -> Model:
        """Return the model without its recovery model, if the recovery is fixed.

        A recovery model leaves the law of the default times as it is.
        """
        is_moot = model.recovery is not None and self.fixed_recovery is not None
        return replace(model, recovery=None) if is_moot else model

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

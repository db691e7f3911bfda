"""What ``price`` and its relatives return. Attributes are named like the JSON's fields.

A field that does not apply is None here, and absent from the JSON. docs/commands.md defines them.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from typing import Any, Self

from cdoprice.kernels.arrays import Floats
from cdoprice.results.records import Record, frame
from cdoprice.terms.copula import Copula
from cdoprice.terms.dates import Maturity
from cdoprice.terms.index_quotes import IndexQuotes
from cdoprice.terms.tranche import recovery_label, span_label

BY_NAME = ("intensity_delta", "spread_delta", "jump_to_default")


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ContractResult(Record):
    """Legs and values are per unit of the contract's original notional."""

    default_leg: float
    premium_leg: float
    default_leg_amount: float
    premium_leg_amount: float
    break_even_bp: float
    expected_loss: float
    outstanding: float | None = None
    running_bp: float | None = None
    upfront: float | None = None
    fair_upfront: float | None = None
    value: float | None = None
    notional: float | None = None
    value_amount: float | None = None
    accrued: float | None = None
    standard_error_bp: float | None = None
    numerical_error_bp: float | None = None
    method_error_bp: float | None = None
    hurlimann_bound_bp: float | None = None
    error_bp: float | None = None
    residual_bp: float | None = None
    base_correlation: float | None = None
    compound_correlations: tuple[float, ...] | None = None
    intensity_delta: Floats | None = None
    spread_delta: Floats | None = None
    jump_to_default: Floats | None = None
    correlation_delta: float | None = None
    recovery_delta: float | None = None
    rate_delta: float | None = None
    hedge_ratio: float | None = None
    quoted_upfront: float | None = None
    time_step_error_bp: float | None = None
    name: str | None = None
    maturity: Maturity | None = None
    correlation_delta_by_strike: Mapping[float, float] | None = None
    fixed_recovery: float | None = None

    @classmethod
    def of(cls, fields: dict[str, Any], **more: float) -> Self:
        """Return the result with these fields. Those in ``more`` win over those in ``fields``."""
        return cls(**fields | more)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class TrancheResult(ContractResult):
    attach: float
    detach: float

    @property
    def label(self) -> str:
        return span_label(self.attach, self.detach) + recovery_label(self.fixed_recovery)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class BasketResult(ContractResult):
    rank: int

    @property
    def label(self) -> str:
        return f"rank {self.rank}" + recovery_label(self.fixed_recovery)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ProductResult(ContractResult):
    """The result of a contract that is neither a tranche nor a basket.

    ``type`` names its product, ``contract`` is its label, and ``terms`` are the product's own.
    """

    type: str
    contract: str
    terms: Mapping[str, Any]

    @property
    def label(self) -> str:
        return self.contract


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class PriceResult(Record):
    """``copula`` is there when it was fitted or mapped, and ``names`` in a risk result.

    ``index_basis`` maps each index quote's maturity to the factor on the intensities up to it.
    ``index_quotes`` are there when they were fitted.
    """

    deal: str
    method: str
    backend: str
    seconds: float
    warnings: tuple[str, ...]
    tranches: tuple[TrancheResult, ...]
    baskets: tuple[BasketResult, ...] = ()
    copula: Copula | None = None
    names: tuple[str, ...] | None = None
    valuation_date: date | None = None
    index_basis: Mapping[Maturity, float] | None = None
    index_quotes: IndexQuotes | None = None
    other_contracts: tuple[ProductResult, ...] | None = None

    @property
    def contracts(self) -> tuple[TrancheResult | BasketResult | ProductResult, ...]:
        """The results of all contracts: the tranches, the baskets, and then the others."""
        return self.tranches + self.baskets + (self.other_contracts or ())

    def rows(self) -> list[dict[str, Any]]:
        return [{"label": contract.label, **contract.rows()[0]} for contract in self.contracts]

    def to_frame(self, by_name: bool = False) -> Any:
        """A row for each contract; or, of a risk result, for each contract and name."""
        if not by_name:
            return super().to_frame()
        return frame(
            [
                {"label": c.label, "maturity": c.maturity, "name": name}
                | {key: values[at] for key in BY_NAME if (values := getattr(c, key)) is not None}
                for c in self.contracts
                for at, name in enumerate(self.names or ())
            ]
        )

"""The results of ``price``, ``risk`` and ``calibrate``.

Attributes are named like the JSON's fields. One that does not apply is None here, and absent there.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from typing import Any, Self

from cdoprice.errors import CdoPriceError
from cdoprice.kernels.arrays import Floats
from cdoprice.results.cashflows import ExpectedCashflows
from cdoprice.results.records import Record, frame
from cdoprice.terms.copula import Copula
from cdoprice.terms.dates import Maturity
from cdoprice.terms.index_quotes import IndexQuotes
from cdoprice.terms.tranche import recovery_label, span_label

BY_NAME = ("intensity_delta", "spread_delta", "jump_to_default")
STANDARD_ERROR = "_standard_error"
"""Added to the name of a tape's sensitivity, this names the field of its standard error."""
BY_SECTOR = tuple(
    f"{key}_delta_by_sector{ending}"
    for key in ("pd", "lgd", "correlation")
    for ending in ("", STANDARD_ERROR)
)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ContractResult(Record):
    """The fields that every contract's result has. ``TrancheResult`` describes them."""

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
    average_life: float | None = None
    error_noise_bp: float | None = None
    cashflows: ExpectedCashflows | None = None
    pd_delta: float | None = None
    lgd_delta: float | None = None
    sector_correlation_delta: float | None = None
    pd_delta_standard_error: float | None = None
    lgd_delta_standard_error: float | None = None
    correlation_delta_standard_error: float | None = None
    sector_correlation_delta_standard_error: float | None = None
    rate_delta_standard_error: float | None = None
    pd_delta_by_sector: Mapping[str, float] | None = None
    pd_delta_by_sector_standard_error: Mapping[str, float] | None = None
    lgd_delta_by_sector: Mapping[str, float] | None = None
    lgd_delta_by_sector_standard_error: Mapping[str, float] | None = None
    correlation_delta_by_sector: Mapping[str, float] | None = None
    correlation_delta_by_sector_standard_error: Mapping[str, float] | None = None

    @classmethod
    def of(cls, fields: dict[str, Any], **more: float) -> Self:
        """Return the result with these fields. Those in ``more`` win over those in ``fields``."""
        merged: dict[str, Any] = fields | more
        return cls(**merged)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class TrancheResult(ContractResult):
    """The price of one tranche.

    Legs, losses and values are fractions of its original notional. A field that does not apply is
    None.

    Attributes
    ----------
    attach, detach : float
        Its points, as fractions of the pool's original nominal.
    default_leg : float
        The present value of the protection payments.
    premium_leg : float
        The clean present value of a running coupon of 1 a year: the risky annuity, in years.
    default_leg_amount, premium_leg_amount : float
        The same two, in the units of the pool's nominal.
    break_even_bp : float
        The running coupon, in basis points a year, at which the value is 0 with no upfront.
    expected_loss : float
        The undiscounted loss by maturity, past defaults included.
    average_life : float
        The expected outstanding notional, summed over time from today to maturity and not
        discounted, in years. It is worked out from the same loss dates as the legs.
    cashflows : ExpectedCashflows
        On a loan tape: arrays by coupon period of its ``end`` and ``payment``, the notional
        ``outstanding`` at its end, and the ``premium``, ``loss`` and ``principal`` expected in it.
        They are not discounted. The premium is at ``running_bp``, or else at the break-even.
    running_bp, upfront, notional, name, maturity, fixed_recovery
        The contract's terms.
    fair_upfront, quoted_upfront : float
        What the protection buyer should pay beside ``running_bp``: per unit of original notional,
        and per unit of what is left.
    value, value_amount : float
        The clean value to the protection buyer after the upfront, and that times ``notional``.
    accrued : float
        The premium accrued since the last coupon date. It is positive.
    outstanding : float
        The share of the notional that past defaults have left.
    standard_error_bp, numerical_error_bp, method_error_bp, time_step_error_bp, error_bp : float
        Errors in the break-even, from sampling, ``check=True`` or `compare`.
    error_noise_bp : float
        From `compare`: the standard error of ``error_bp``, if this price or the exact one is
        sampled. It takes the two to be independent, so it overstates noise that they share.
    residual_bp : float
        From `calibrate`: the model's spread less the quote's.
    intensity_delta, spread_delta, jump_to_default, correlation_delta, recovery_delta, rate_delta
        Changes in the protection buyer's value. `risk` defines them.
    correlation_delta_by_strike, hedge_ratio
        From `risk`: ``correlation_delta`` by base correlation, and the index notional that hedges.
    pd_delta, lgd_delta, sector_correlation_delta
    pd_delta_by_sector, lgd_delta_by_sector, correlation_delta_by_sector
        From `risk` on a loan tape: more changes in the buyer's value, which `risk` defines.
    pd_delta_standard_error, lgd_delta_standard_error, correlation_delta_standard_error
    sector_correlation_delta_standard_error, rate_delta_standard_error
    pd_delta_by_sector_standard_error, lgd_delta_by_sector_standard_error
    correlation_delta_by_sector_standard_error
        From `risk` on a loan tape: each figure's error from sampling, in the figure's own units.
    base_correlation, compound_correlations
        From `calibrate`: the correlation at ``detach``, or each flat one that fits the quote.
    hurlimann_bound_bp : float
        From ``check=True`` with Hipp's method: Huerlimann's bound on the break-even's error.
    """

    attach: float
    detach: float

    @property
    def label(self) -> str:
        """The tranche's name in tables, such as ``3-7%``."""
        return span_label(self.attach, self.detach) + recovery_label(self.fixed_recovery)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class BasketResult(ContractResult):
    """The price of one n-th-to-default basket.

    Legs, losses and values are fractions of its original notional. A field that does not apply is
    None.

    Attributes
    ----------
    rank : int
        Which default triggers it.
    default_leg : float
        The present value of the protection payments.
    premium_leg : float
        The clean present value of a running coupon of 1 a year: the risky annuity, in years.
    default_leg_amount, premium_leg_amount : float
        The same two, in the units of the pool's nominal.
    break_even_bp : float
        The running coupon, in basis points a year, at which the value is 0 with no upfront.
    expected_loss : float
        The undiscounted loss by maturity, past defaults included.
    average_life : float
        The expected outstanding notional, summed over time from today to maturity and not
        discounted, in years. It is worked out from the same loss dates as the legs.
    running_bp, upfront, notional, name, maturity, fixed_recovery
        The contract's terms.
    fair_upfront, quoted_upfront : float
        What the protection buyer should pay beside ``running_bp``: per unit of original notional,
        and per unit of what is left.
    value, value_amount : float
        The clean value to the protection buyer after the upfront, and that times ``notional``.
    accrued : float
        The premium accrued since the last coupon date. It is positive.
    outstanding : float
        The share of the notional that past defaults have left.
    standard_error_bp, numerical_error_bp, method_error_bp, time_step_error_bp, error_bp : float
        Errors in the break-even, from sampling, ``check=True`` or `compare`.
    error_noise_bp : float
        From `compare`: the standard error of ``error_bp``, if this price or the exact one is
        sampled. It takes the two to be independent, so it overstates noise that they share.
    residual_bp : float
        From `calibrate`: the model's spread less the quote's.
    intensity_delta, spread_delta, jump_to_default, correlation_delta, recovery_delta, rate_delta
        Changes in the protection buyer's value. `risk` defines them.
    hedge_ratio, hurlimann_bound_bp
        As for a tranche.
    base_correlation, compound_correlations, correlation_delta_by_strike
        These describe a tranche's correlations, and do not apply to a basket.
    cashflows
        Only a tranche of a loan tape has these.
    pd_delta, lgd_delta, sector_correlation_delta
    pd_delta_by_sector, lgd_delta_by_sector, correlation_delta_by_sector
    pd_delta_standard_error, lgd_delta_standard_error, correlation_delta_standard_error
    sector_correlation_delta_standard_error, rate_delta_standard_error
    pd_delta_by_sector_standard_error, lgd_delta_by_sector_standard_error
    correlation_delta_by_sector_standard_error
        These are the sensitivities of a tranche of a loan tape.
    """

    rank: int

    @property
    def label(self) -> str:
        """The basket's name in tables, such as ``rank 2``."""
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
        """The contract's name in tables."""
        return self.contract


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class PriceResult(Record):
    """The prices of a deal's contracts.

    Attributes
    ----------
    deal : str
        The deal's name.
    method, backend : str
        The numerical method that was used, and whether it ran on the C kernels or on NumPy.
    seconds : float
        The time taken.
    warnings : tuple of str
        Anything that may make a figure wrong. Read these first.
    tranches : tuple of TrancheResult
    baskets : tuple of BasketResult
    other_contracts : tuple or None
        The results of other products, such as a CDS. Each has a tranche's fields, with ``type``,
        ``contract`` and ``terms`` in place of the points.
    copula : Copula or None
        The copula, if it was fitted or mapped from an index.
    names : tuple of str or None
        From `risk`: the pool's names, in the order of the sensitivities by name.
    valuation_date : date or None
    index_basis : mapping or None
        For each index quote's maturity, the factor on the names' intensities up to it.
    index_quotes : IndexQuotes or None
        The index level, if `calibrate` fitted it.
    method_seconds : float or None
        From `compare`: the time of the conditional step alone, on one thread. ``monte-carlo`` has
        no such step, and gives its whole time.
    law_shares : mapping or None
        From `compare`, for ``stein``: the probability of the factor's values on which it used its
        ``"poisson"`` law and its ``"gauss"`` law, at maturity.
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
    method_seconds: float | None = None
    law_shares: Mapping[str, float] | None = None

    @property
    def contracts(self) -> tuple[TrancheResult | BasketResult | ProductResult, ...]:
        """The results of all contracts: the tranches, the baskets, and then the others."""
        return self.tranches + self.baskets + (self.other_contracts or ())

    def rows(self) -> list[dict[str, Any]]:
        """Return one flat row for each contract, led by its label."""
        return [{"label": contract.label, **contract.rows()[0]} for contract in self.contracts]

    def _sector_rows(self) -> list[dict[str, Any]]:
        """Return a row of a tape's risk for each tranche and sector."""
        if not any(c.pd_delta_by_sector for c in self.tranches):
            raise CdoPriceError("by_sector needs the risk of a loan tape that has sectors")
        return [
            {"label": c.label, "maturity": c.maturity, "sector": sector}
            | {key: getattr(c, key)[sector] for key in BY_SECTOR}
            for c in self.tranches
            for sector in c.pd_delta_by_sector or ()
        ]

    def to_frame(self, by_name: bool = False, by_sector: bool = False) -> Any:
        """Return a DataFrame with a row for each contract, or for each contract and name.

        The risk of a loan tape is ``by_sector`` instead of ``by_name``.
        """
        if by_name and any(c.pd_delta is not None for c in self.tranches):
            raise CdoPriceError("a loan tape has no risk by name; use to_frame(by_sector=True)")
        if by_sector:
            return frame(self._sector_rows())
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

"""The quoted contracts that a calibration fits, and how far a model's prices are from them."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from typing import Any, NamedTuple

import numpy as np

from cdoprice.errors import DealError
from cdoprice.kernels.arrays import Floats
from cdoprice.pricing.contract import Contract
from cdoprice.pricing.model import Model
from cdoprice.pricing.valuation import NO_PREMIUM, Valuation, by_contract, value
from cdoprice.resolve.deal import ResolvedDeal
from cdoprice.terms.copula import Copula

LegValues = tuple[float, float]
"""One contract's default leg and premium leg."""


class Fit(NamedTuple):
    """A fitted copula, with what the fit adds to the result.

    ``fields`` is empty, or holds extra result fields for each of the deal's tranches.
    """

    copula: Copula
    fields: Sequence[dict[str, Any]] = ()
    warnings: Sequence[str] = ()


class QuotedContract(NamedTuple):
    """A contract with the coupon and the upfront at which the market trades it.

    ``running`` is a fraction a year. ``upfront`` is per unit of original notional, and
    ``settlement`` is the discount factor of the day on which it is paid.
    """

    contract: Contract
    running: float
    upfront: float
    settlement: float

    def residual_bp(self, default_leg: float, premium_leg: float) -> float:
        """Return the quote's value to the protection buyer as a running spread: 0 if it fits."""
        buyer_value = default_leg - self.running * premium_leg - self.settlement * self.upfront
        return 1e4 * buyer_value / max(premium_leg, NO_PREMIUM)

    def describe_miss(self, legs_tried: Sequence[LegValues], parameter: str) -> str:
        """Return a message that no ``parameter`` fits the quote, with the prices that it gives."""
        default_leg, premium_leg = np.array(legs_tried).T
        if self.upfront:
            quote_type, unit, quoted = "an upfront", "%", 100 * self.contract.upfront
            upfront_value = default_leg - self.running * premium_leg
            reached = quoted * upfront_value / (self.settlement * self.upfront)
        else:
            quote_type, unit, quoted = "a spread", " bp", 1e4 * self.running
            reached = 1e4 * default_leg / np.maximum(premium_leg, NO_PREMIUM)
        label = self.contract.label
        if isinstance(self.contract.maturity, date):
            label += f" to {self.contract.maturity}"
        miss = f"no {parameter} gives {label} {quote_type} of {quoted:g}{unit}"
        low, high = f"{reached.min():z.4f}{unit}", f"{reached.max():z.4f}{unit}"
        if len(legs_tried) == 1:
            return f"{miss}; it gives {low}"
        return f"{miss}; the range that can be reached is {low} to {high}"


class QuotedContracts:
    """A deal's quoted contracts, ready to be repriced under trial models.

    ``tranches`` holds all of the deal's tranches, quoted or not. ``each`` holds the quotes, and
    ``places`` their positions among the deal's contracts. ``valuations`` is a first pricing of the
    quotes. Every trial reuses its loss dates, so that prices are smooth in the parameters.
    """

    def __init__(self, resolved: ResolvedDeal, with_baskets: bool) -> None:
        self.market, self.model = resolved.market, resolved.model
        self.tranches = [contract for contract in resolved.contracts if contract.span]
        candidates = resolved.contracts if with_baskets else self.tranches
        self.places = [place for place, c in enumerate(candidates) if c.is_standard_quote]
        if not self.places:
            example = "{attach: 0, detach: 3%, running_bp: 500, upfront: 30%}"
            raise DealError(
                f"none is quoted; write each as {example}, with no fixed_recovery", "tranches"
            )
        quoted = [candidates[place] for place in self.places]
        self.valuations = value(quoted, self.market, self.model)
        self.each: list[QuotedContract] = by_contract(
            self.valuations, [quotes_in(valuation) for valuation in self.valuations]
        )

    def reprice(
        self, model: Model, by_name: bool = False, error_multiple: float = 1.0
    ) -> list[Valuation]:
        """Value the quotes under a trial model, allowing ``error_multiple`` times the error."""
        repriced = []
        for first in self.valuations:
            settings = model.settings._replace(thorough=first.model.settings.thorough)
            allowed_error = error_multiple * first.effort.allowed_error
            effort = first.effort._replace(allowed_error=allowed_error, by_name=by_name)
            repriced.append(first.again(model=replace(model, settings=settings), effort=effort))
        return repriced

    def legs(self, model: Model, error_multiple: float = 1.0) -> list[LegValues]:
        """Return each quote's legs under a trial model."""
        valuations = self.reprice(model, error_multiple=error_multiple)
        legs = [list(zip(v.default_leg, v.premium_leg, strict=True)) for v in valuations]
        return by_contract(valuations, legs)

    def residuals_bp(self, model: Model, error_multiple: float = 1.0) -> Floats:
        """Return each quote's residual under a trial model."""
        pairs = zip(self.each, self.legs(model, error_multiple), strict=True)
        return np.array([quote.residual_bp(*legs) for quote, legs in pairs])

    def valuation_of(self, index: int) -> Valuation:
        """Return the first pricing of the group of contracts that includes ``each[index]``."""
        return next(valuation for valuation in self.valuations if index in valuation.places)


def span_of(tranche: Contract) -> tuple[float, float]:
    """Return the attachment and detachment points of a contract that is known to have them."""
    assert tranche.span
    return tranche.span


def base_tranche(tranche: Contract, detach: float) -> Contract:
    """Return a copy of the tranche that covers the pool's losses from 0 to ``detach``."""
    points: dict[str, Any] = {"attach": 0.0, "detach": detach}
    return replace(tranche, **points)


def require_like_terms(tranches: Sequence[Contract]) -> None:
    """Refuse quotes of one maturity that are not slices of the same loss.

    A skew is bootstrapped, and an index level found, by adding such slices up.
    """
    first_at: dict[object, Contract] = {}
    for tranche in tranches:
        first = first_at.setdefault(tranche.maturity, tranche)
        if tranche.kind != first.kind:
            raise DealError(
                f"{first.label} and {tranche.label} share a maturity but differ in terms such as "
                "their recovery, so they cannot be fitted together; calibrate them separately",
                "tranches",
            )


def quotes_in(valuation: Valuation) -> list[QuotedContract]:
    """Return each contract of a valuation with its coupon and upfront."""
    coupons, upfronts = valuation.running.tolist(), valuation.upfronts.tolist()
    return [
        QuotedContract(contract, running, upfront, valuation.settlement)
        for contract, running, upfront in zip(valuation.contracts, coupons, upfronts, strict=True)
    ]

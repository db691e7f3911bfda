"""A deal's quoted contracts, and how far a copula is from them."""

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


class Fit(NamedTuple):
    """``fields`` is empty, or holds more result fields for each of the deal's tranches."""

    copula: Copula
    fields: Sequence[dict[str, Any]] = ()
    warnings: Sequence[str] = ()


class QuotedContract(NamedTuple):
    """``upfront`` is per unit of original notional, and ``settlement`` its discount factor."""

    contract: Contract
    running: float
    upfront: float
    settlement: float

    def residual_bp(self, default: float, premium: float) -> float:
        worth = default - self.running * premium - self.settlement * self.upfront
        return 1e4 * worth / max(premium, NO_PREMIUM)

    def out_of_reach(self, legs: Sequence[tuple[float, float]], what: str) -> str:
        """The message for a quote outside what the given pairs of legs span."""
        default, premium = np.array(legs).T
        if self.upfront:
            kind, unit, wanted = "an upfront", "%", 100 * self.contract.upfront
            reached = wanted * (default - self.running * premium) / (self.settlement * self.upfront)
        else:
            kind, unit, wanted = "a spread", " bp", 1e4 * self.running
            reached = 1e4 * default / np.maximum(premium, NO_PREMIUM)
        end = self.contract.maturity
        label = f"{self.contract.label} to {end}" if isinstance(end, date) else self.contract.label
        low, high = (f"{value:z.4f}{unit}" for value in (reached.min(), reached.max()))
        return f"no {what} gives {label} {kind} of {wanted:g}{unit}; " + (
            f"it gives {low}"
            if len(legs) == 1
            else f"the range that can be reached is {low} to {high}"
        )


class QuotedContracts:
    """``places`` are the quotes' positions among the deal's contracts.

    ``valuations`` are a first price of them, whose dates every trial uses.
    """

    def __init__(self, parts: ResolvedDeal, with_baskets: bool) -> None:
        self.market, self.model = parts.market, parts.model
        self.tranches = [c for c in parts.contracts if c.span]
        offered = parts.contracts if with_baskets else self.tranches
        self.places = [at for at, c in enumerate(offered) if c.running_bp is not None]
        if not self.places:
            example = "{attach: 0, detach: 3%, running_bp: 500, upfront: 30%}"
            raise DealError(f"none is quoted; write each as {example}", "tranches")
        self.valuations = value([offered[at] for at in self.places], self.market, self.model)
        self.each: list[QuotedContract] = by_contract(
            self.valuations, [quotes_in(v) for v in self.valuations]
        )

    def valued(self, model: Model, by_name: bool = False, looser: float = 1.0) -> list[Valuation]:
        """``looser`` multiplies the error allowed."""
        return [
            v.again(
                model=replace(
                    model, settings=model.settings._replace(thorough=v.model.settings.thorough)
                ),
                effort=v.effort._replace(
                    allowed_error=looser * v.effort.allowed_error, by_name=by_name
                ),
            )
            for v in self.valuations
        ]

    def legs(self, model: Model, looser: float = 1.0) -> list[tuple[float, float]]:
        found = self.valued(model, looser=looser)
        return by_contract(
            found, [list(zip(v.default_leg, v.premium_leg, strict=True)) for v in found]
        )

    def residuals_bp(self, model: Model, looser: float = 1.0) -> Floats:
        pairs = zip(self.each, self.legs(model, looser), strict=True)
        return np.array([quote.residual_bp(*legs) for quote, legs in pairs])

    def valuation_of(self, quote: int) -> Valuation:
        """That of the quote and the others of its kind and maturity."""
        return next(found for found in self.valuations if quote in found.places)


def span_of(tranche: Contract) -> tuple[float, float]:
    """Return the attachment and detachment points of a contract that is known to have them."""
    assert tranche.span
    return tranche.span


def base_tranche(tranche: Contract, detach: float) -> Contract:
    """Return a copy of the tranche that covers the pool's losses from 0 to ``detach``."""
    points: dict[str, Any] = {"attach": 0.0, "detach": detach}
    return replace(tranche, **points)


def quotes_in(found: Valuation) -> list[QuotedContract]:
    terms = zip(found.contracts, found.running.tolist(), found.upfronts.tolist(), strict=True)
    return [QuotedContract(*own, found.settlement) for own in terms]

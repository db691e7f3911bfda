"""A deal's quoted tranches, and how far a copula is from them."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from cdoprice.kernels.arrays import Floats
from cdoprice.model.copula import Copula
from cdoprice.model.deal import Deal
from cdoprice.model.errors import DealError
from cdoprice.model.tranche import span_label
from cdoprice.pricing.setup import Setup, settings_for
from cdoprice.pricing.valuation import NO_PREMIUM, Valuation, value_tranches


class Fit(NamedTuple):
    """``fields`` is empty, or holds more result fields for each of the deal's tranches."""

    copula: Copula
    fields: Sequence[dict[str, Any]] = ()
    notes: Sequence[str] = ()


class Quotes:
    """Arrays are by quote. ``places`` are the quotes' positions among the deal's tranches."""

    def __init__(self, deal: Deal, method: str | None, threads: int) -> None:
        self.settings = settings_for(deal, method, threads)
        self.whole_deal = Setup(replace(deal, copula=Copula(correlation=0.0)))
        quoted = {at: t for at, t in enumerate(deal.tranches) if t.running_bp is not None}
        if not quoted:
            example = "{attach: 0, detach: 3%, running_bp: 500, upfront: 30%}"
            raise DealError(f"none is quoted; write each as {example}", "tranches")
        self.places = list(quoted)
        self.running = np.array([t.running_bp for t in quoted.values()], float) / 1e4
        self.upfront = np.array([t.upfront for t in quoted.values()])
        self.spans = [self.whole_deal.spans[at] for at in quoted]
        self.setup = self.whole_deal.but(spans=self.spans)

    def valued(self, copula: Copula) -> Valuation:
        return value_tranches(self.setup.but(copula), self.settings)

    def residuals_bp(
        self, default: Floats, premium: Floats, quote: int | slice = slice(None)
    ) -> Floats:
        value = default - self.running[quote] * premium - self.upfront[quote]
        return np.asarray(1e4 * value / np.maximum(premium, NO_PREMIUM))

    def out_of_reach(self, quote: int, legs: Sequence[tuple[float, float]], what: str) -> str:
        """The message for a quote outside what the given pairs of legs span."""
        default, premium = np.array(legs).T
        if self.upfront[quote]:
            wanted, reached = (
                100 * self.upfront[quote],
                100 * (default - self.running[quote] * premium),
            )
            kind, unit = "an upfront", "%"
        else:
            wanted, reached = (
                1e4 * self.running[quote],
                1e4 * default / np.maximum(premium, NO_PREMIUM),
            )
            kind, unit = "a spread", " bp"
        return (
            f"no {what} gives {span_label(*self.spans[quote])} {kind} of {wanted:g}{unit}; the "
            f"range that can be reached is {reached.min():.4f}{unit} to {reached.max():.4f}{unit}"
        )

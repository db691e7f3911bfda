"""The tranche: protection on the part of the pool's loss that lies between two points.

With L the pool's loss, the tranche from A to D loses ``(min(L, D) - min(L, A)) / (D - A)`` of its
notional. If it amortises, recoveries write the capital structure down from the top in the same
way, and stop the premium without a payment. O'Kane (2008), chapter 12.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np

from cdoprice.errors import DealError
from cdoprice.kernels.arrays import Floats
from cdoprice.market.market import Market
from cdoprice.pricing.contract import Contract
from cdoprice.pricing.curves import LossCurves, Rows, Term, sum_terms
from cdoprice.pricing.model import Model
from cdoprice.pricing.write_downs import Effort, Layers, write_down
from cdoprice.terms.ranges import FRACTION
from cdoprice.terms.tranche import span_label

_THINNEST = 1e-7


@dataclass(frozen=True, kw_only=True)
class TrancheContract(Contract):
    """Protection on the pool's loss between two points.

    ``attach`` and ``detach`` are fractions of the pool's original nominal.
    """

    attach: float
    detach: float

    terms: ClassVar = {"attach": FRACTION, "detach": FRACTION}
    section = "tranches"
    largest_loss = 1.0
    takes_own_correlation = True
    slices_pool_loss = True

    @classmethod
    def from_terms(cls, terms: Mapping[str, Any], **shared_fields: Any) -> Self:
        """Return the tranche with these terms, or raise if its points are not sound."""
        attach, detach = terms["attach"], terms["detach"]
        if detach <= attach:
            raise DealError(f"points must ascend, but {detach:g} follows {attach:g}")
        if detach > 1 or detach - attach < _THINNEST:
            raise DealError("a tranche must lie within 0-100%, and be at least 0.00001% wide")
        return cls(**terms, **shared_fields)

    @property
    def title(self) -> str:
        return span_label(self.attach, self.detach)

    @property
    def span(self) -> tuple[float, float]:
        return self.attach, self.detach

    @property
    def is_linear(self) -> bool:
        return self.attach == 0 and self.detach >= 1

    @classmethod
    def loss_curves(
        cls, group: Sequence[Self], market: Market, model: Model, times: Floats, effort: Effort
    ) -> LossCurves:
        return tranche_curves(group, market, model, times, effort)

    @classmethod
    def past_payments(cls, group: Sequence[Self], market: Market, earlier: Market) -> Floats:
        return _after_past_defaults(*_capital_structure(group), market, amortises=False)[0]

    def outstanding_today(self, market: Market) -> float:
        return float(
            _after_past_defaults(*_capital_structure([self]), market, self.amortises)[1][0]
        )

    def with_span(self, attach: float, detach: float) -> Self:
        return replace(self, attach=attach, detach=detach)

    def pool_share(self, market: Market) -> float:
        return self.detach - self.attach


def _capital_structure(tranches: Sequence[TrancheContract]) -> tuple[Floats, Floats]:
    """Return the distinct points, and the matrix from ``min(L, point)`` to each tranche's loss."""
    points = sorted({point for t in tranches for point in (t.attach, t.detach)})
    place = {point: at for at, point in enumerate(points)}
    payoffs = np.zeros((len(tranches), len(points)))
    for row, tranche in enumerate(tranches):
        per_unit = 1 / (tranche.detach - tranche.attach)
        payoffs[row, place[tranche.attach]] = -per_unit
        payoffs[row, place[tranche.detach]] = per_unit
    return np.array(points), payoffs


def _after_past_defaults(
    points: Floats, payoffs: Floats, market: Market, amortises: bool
) -> tuple[Floats, Floats]:
    """Return the share of each tranche that past defaults have cost, and the share that is left."""
    lost = payoffs @ np.minimum(points, market.lost)
    amortised = -payoffs @ (1 - points).clip(0, market.recovered) if amortises else 0.0
    return lost, 1 - lost - amortised


def tranche_curves(
    tranches: Sequence[TrancheContract], market: Market, model: Model, times: Floats, effort: Effort
) -> LossCurves:
    """Return the expected losses and write-downs of tranches that share a ``kind``."""
    (points, payoffs), amortises = _capital_structure(tranches), tranches[0].amortises
    rows, default_probability = Rows(times), market.hazards.default_probabilities(times)
    below = Layers(market.pool, points, np.maximum(points - market.lost, 0), payoffs)
    terms = [Term(write_down(below, default_probability, model, effort), rows, 1.0, 1.0)]
    if amortises:
        strikes = np.maximum(1 - points - market.recovered, 0)
        above = Layers(market.pool.complement(), points, strikes, -payoffs, recovered=True)
        terms.append(Term(write_down(above, default_probability, model, effort), rows, 0.0, 1.0))
    past: tuple[Floats | float, Floats | float] = 0.0, 1.0
    if market.quotes.defaulted:
        past = _after_past_defaults(points, payoffs, market, amortises)
    curves = sum_terms(terms, outstanding=past[1], past_loss=past[0])
    if curves.deviations is not None:
        step = np.minimum(np.abs(payoffs).max(axis=1) * market.pool.largest, 1)
        curves = curves._replace(largest_step=step)
    # A closed form can stray outside what is possible. A base correlation's excursion is the
    # market's convention, and stays so that the tranches still add up.
    if model.copula.consistent:
        lost, written_down = (
            np.minimum(np.maximum(curve, 0.0), curves.outstanding) for curve in curves[:2]
        )
        return curves._replace(lost=lost, written_down=written_down)
    if curves.deviations is not None:
        return curves
    arbitrages = model.copula.warnings(points, below.strikes, terms[0].write_down.base)
    return curves._replace(warnings=[*curves.warnings, *arbitrages])

"""Tranches' loss curves. Losses write the structure down from below, and recoveries from above."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from cdoprice.kernels.arrays import Floats
from cdoprice.market.market import Market
from cdoprice.pricing.contract import Contract
from cdoprice.pricing.curves import LossCurves, Rows, Term, summed_terms
from cdoprice.pricing.model import Model
from cdoprice.pricing.write_downs import Effort, Layers, write_down
from cdoprice.terms.tranche import span_label


@dataclass(frozen=True, kw_only=True)
class TrancheContract(Contract):
    """With ``amortises``, recoveries write the capital structure down from the top."""

    attach: float
    detach: float
    amortises: bool
    takes_own_correlation = True

    @property
    def label(self) -> str:
        return span_label(self.attach, self.detach)

    @property
    def span(self) -> tuple[float, float]:
        return self.attach, self.detach

    @property
    def kind(self) -> object:
        return super().kind, self.amortises

    @property
    def is_linear(self) -> bool:
        return self.attach == 0 and self.detach >= 1

    @classmethod
    def loss_curves(
        cls, group: Sequence[Self], market: Market, model: Model, times: Floats, effort: Effort
    ) -> LossCurves:
        return tranche_curves(group, market, model, times, effort)


def _structure(tranches: Sequence[TrancheContract]) -> tuple[Floats, Floats]:
    """The distinct points, and the matrix that turns ``min(L, point)`` into each tranche's loss."""
    points = sorted({point for t in tranches for point in (t.attach, t.detach)})
    place = {point: at for at, point in enumerate(points)}
    payoffs = np.zeros((len(tranches), len(points)))
    for row, tranche in enumerate(tranches):
        per_unit = 1 / (tranche.detach - tranche.attach)
        payoffs[row, place[tranche.attach]] = -per_unit
        payoffs[row, place[tranche.detach]] = per_unit
    return np.array(points), payoffs


def _past(
    points: Floats, payoffs: Floats, market: Market, amortises: bool
) -> tuple[Floats, Floats]:
    """Each tranche's share that past defaults have cost, and that they have left."""
    lost = payoffs @ np.minimum(points, market.lost)
    amortised = -payoffs @ (1 - points).clip(0, market.recovered) if amortises else 0.0
    return lost, 1 - lost - amortised


def outstanding_today(tranches: Sequence[TrancheContract], market: Market) -> Floats:
    return _past(*_structure(tranches), market, tranches[0].amortises)[1]


def past_losses(tranches: Sequence[TrancheContract], market: Market) -> Floats:
    return _past(*_structure(tranches), market, False)[0]


def tranche_curves(
    tranches: Sequence[TrancheContract], market: Market, model: Model, times: Floats, effort: Effort
) -> LossCurves:
    (points, payoffs), amortises = _structure(tranches), tranches[0].amortises
    rows, default = Rows(times), market.hazards.default_probabilities(times)
    below = Layers(market.pool, points, np.maximum(points - market.lost, 0), payoffs)
    terms = [Term(write_down(below, default, model, effort), rows, 1.0, 1.0)]
    if amortises:
        strikes = np.maximum(1 - points - market.recovered, 0)
        above = Layers(market.pool.complement(), points, strikes, -payoffs, recovered=True)
        terms.append(Term(write_down(above, default, model, effort), rows, 0.0, 1.0))
    past: tuple[Floats | float, Floats | float] = 0.0, 1.0
    if market.quotes.defaulted:
        past = _past(points, payoffs, market, amortises)
    curves = summed_terms(terms, outstanding=past[1], past_loss=past[0])
    if curves.deviations is not None:
        step = np.minimum(np.abs(payoffs).max(axis=1) * market.pool.largest, 1)
        curves = curves._replace(largest_step=step)
    # A closed form can stray outside what is possible. A base correlation's excursion is the
    # market's convention, and stays so that the tranches still add up.
    if model.copula.consistent:
        lost, written_down = (
            np.minimum(np.maximum(c, 0.0), curves.outstanding) for c in curves[:2]
        )
        return curves._replace(lost=lost, written_down=written_down)
    if curves.deviations is not None:
        return curves
    arbitrages = model.copula.warnings(points, below.strikes, terms[0].write_down.base)
    return curves._replace(warnings=[*curves.warnings, *arbitrages])

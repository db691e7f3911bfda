"""Map an index's base correlations to a bespoke pool.

A bespoke strike takes an index strike's correlation when, at that correlation and at maturity, the
two have the same *measure*. Each rule is one measure.
"""

from collections.abc import Callable, Mapping
from functools import cache, partial
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from cdoprice.copulas.base_correlation import correlations_at
from cdoprice.engines import BENCHMARK
from cdoprice.errors import PricingError
from cdoprice.market.market import Market
from cdoprice.pricing.model import Model
from cdoprice.pricing.write_downs import Effort
from cdoprice.products.tranche import TrancheContract, tranche_curves
from cdoprice.terms.copula import Copula

_LOWEST_STRIKE = 1e-7
_SAME_MEASURE = 1e-9


class MappingPool(NamedTuple):
    """One side of a mapping, at the maturity ``years``.

    ``tlp``, ``atm`` and ``probability`` are the rules' measures. Each rises with the strike.
    """

    market: Market
    model: Model
    years: float

    def expected_loss(self) -> float:
        """Return the loss that is still to come by the maturity, as a fraction of the pool."""
        default = self.market.hazards.default_probabilities(np.array([self.years]))[0]
        if (mean := float(default @ self.market.pool.loss)) <= 0:
            raise PricingError("a pool with no expected loss cannot be mapped")
        return mean

    def _slice_loss(self, attach: float, detach: float, correlation: float) -> float:
        """Return a tranche's expected loss at maturity, per unit of its notional."""
        model = self.model.with_copula(Copula(correlation=correlation)).with_settings(
            method=BENCHMARK
        )
        layer = TrancheContract(attach=attach, detach=detach, amortises=False, maturity=self.years)
        curves = tranche_curves([layer], self.market, model, np.array([self.years]), Effort(1e-7))
        return float(curves.lost[0, 0])

    def tlp(self, strike: float, correlation: float) -> float:
        """Return the tranche loss proportion: the base tranche's share of the expected loss."""
        if strike <= self.market.lost:
            return 0.0
        return self._slice_loss(0.0, strike, correlation) * strike / self.expected_loss()

    def atm(self, strike: float, correlation: float) -> float:
        """Return the moneyness: the strike less past losses, over the pool's expected loss."""
        return max(strike - self.market.lost, 0) / self.expected_loss()

    def probability(self, strike: float, correlation: float) -> float:
        """Return the chance of a loss under the strike, smoothed over the size of one default."""
        pool = self.market.pool
        half = float(pool.loss.sum() / max(np.count_nonzero(pool.loss), 1)) / 2
        low = max(strike - half, self.market.lost)
        if strike + half <= low + _LOWEST_STRIKE:
            return 0.0
        reached = self._slice_loss(low, strike + half, correlation)
        return (1 - reached) * (strike + half - low) / (2 * half)


class MappedPoint(NamedTuple):
    """A bespoke strike's correlation, and the index strike that it came from."""

    correlation: float
    index_strike: float


def map_skew(
    skew: Mapping[float, float], index: MappingPool, bespoke: MappingPool, rule: str
) -> dict[float, MappedPoint]:
    """Move every point of the index's skew to its strike in the bespoke pool.

    No measure places a point below the index's past losses or above its largest loss. Such a point
    still shapes the skew next to it, so it is placed by extrapolation and never dropped.
    """
    loss_ratio = bespoke.expected_loss() / index.expected_loss()
    index_lost, bespoke_lost = index.market.lost, bespoke.market.lost
    measure = getattr(MappingPool, rule)
    matched: dict[float, float] = {}
    for strike, correlation in skew.items():
        if strike > index_lost + _LOWEST_STRIKE:
            match = _solve_strike(
                partial(measure, bespoke, correlation=correlation),
                target=measure(index, strike, correlation),
                guess=bespoke_lost + loss_ratio * (strike - index_lost),
            )
            if match is not None:
                matched[strike] = match
    return place_skew(skew, matched, index, bespoke)


def place_skew(
    skew: Mapping[float, float],
    matched: Mapping[float, float],
    index: MappingPool,
    bespoke: MappingPool,
) -> dict[float, MappedPoint]:
    """Return the bespoke skew, given the bespoke strike that some of the index's strikes match."""
    loss_ratio = bespoke.expected_loss() / index.expected_loss()
    index_lost, bespoke_lost = index.market.lost, bespoke.market.lost

    def extrapolate(strike: float) -> float:
        """Continue the line from the two pools' past losses through the nearest matched point."""
        if not matched:
            return bespoke_lost + loss_ratio * (strike - index_lost)
        nearest = min(matched, key=lambda other: abs(other - strike))
        slope = (matched[nearest] - bespoke_lost) / (nearest - index_lost)
        return matched[nearest] + (slope if slope > 0 else loss_ratio) * (strike - nearest)

    return _cut_to_pool(
        {
            matched[strike] if strike in matched else extrapolate(strike): MappedPoint(corr, strike)
            for strike, corr in sorted(skew.items())
        }
    )


def _solve_strike(measure: Callable[[float], float], target: float, guess: float) -> float | None:
    """Return the strike at which the measure equals the target, or None if there is none.

    In a lumpy pool a whole range of strikes can match. The guess is kept if it is one of them.
    """

    @cache
    def gap(strike: float) -> float:
        return measure(strike) - target

    if target <= 0 or gap(1.0) <= _SAME_MEASURE:
        return None
    guess = min(guess, 1.0)
    if abs(gap(guess)) <= _SAME_MEASURE * target:
        return guess
    if gap(guess) < 0:
        return float(brentq(gap, guess, 1.0, xtol=1e-9))
    # The probability rule averages over one default, so its match can lie just below 0.
    low, high = (0.0, guess) if gap(0.0) < 0 else (-1.0, 0.0)
    return float(brentq(gap, low, high, xtol=1e-9))


def _cut_to_pool(points: Mapping[float, MappedPoint]) -> dict[float, MappedPoint]:
    """Return the same curve on strikes from 0 to 1, with a point at an end that it crosses."""
    skew = {strike: point.correlation for strike, point in points.items()}
    inside = {strike: point for strike, point in points.items() if 0 <= strike <= 1}
    for end, outside in ((0.0, [k for k in points if k < 0]), (1.0, [k for k in points if k > 1])):
        if outside and end not in inside:
            nearest = points[max(outside) if end == 0 else min(outside)]
            inside[end] = nearest._replace(correlation=float(correlations_at(skew, [end])[0]))
    return dict(sorted(inside.items()))

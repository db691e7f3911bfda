"""The law and the tail of a weighted sample of losses, with standard errors from its batches.

A batch is too small to have a sound 99.99% quantile of its own. So the value at risk is taken from
all batches together, and the batches give only the errors of means at that value.
"""

from collections.abc import Iterable, Sequence
from math import floor, log10, sqrt
from typing import NamedTuple

import numpy as np

from cdoprice.kernels.arrays import Floats

_SAME_LOSS = 1e-13
"""Losses that are nearer than this differ only by the order of their sums."""
_MOST_LISTED, _FEWEST_BINS = 2_000, 200
_INTERVAL = 2.0
"""The value at risk's error is read from an interval of so many standard errors each way."""


class Estimate(NamedTuple):
    """A sampled figure and its standard error."""

    value: float
    error: float


class Tail(NamedTuple):
    """The worst ``1 - level`` of outcomes.

    ``weights[batch, point]`` are the points' shares of it, which add up to 1 in the mean batch.
    """

    value_at_risk: Estimate
    shortfall: Estimate
    weights: Floats


class LossSample:
    """Losses and their weights, as ``[batch, point]``. Each batch's weights add up to 1."""

    def __init__(self, losses: Floats, weights: Floats) -> None:
        values, place = np.unique(losses.ravel(), return_inverse=True)
        is_new = np.diff(values, prepend=-1) > _SAME_LOSS
        place = (is_new.cumsum() - 1)[place]
        self._values = values[is_new]
        self._probabilities = np.bincount(place, weights.ravel()) / len(weights)
        self._chance_above = np.append(self._probabilities[:0:-1].cumsum()[::-1], 0.0)
        self.losses, self.weights = self._values[place].reshape(losses.shape), weights

    def mean(self, payoff: Floats) -> Estimate:
        """Return the mean of ``payoff[batch, point]``."""
        by_batch = (self.weights * payoff).sum(axis=1)
        return Estimate(float(by_batch.mean()), float(by_batch.std(ddof=1)) / sqrt(len(by_batch)))

    def tail(self, level: float) -> Tail:
        """Return the tail at a confidence level.

        The value at risk's error is Woodruff's (1952): the error in the tail's probability, turned
        into a loss by the quantiles. An error in the value at risk has no first-order effect on the
        shortfall, which is the least value of ``x + E max(L - x, 0) / (1 - level)``.
        """
        chance = 1 - level
        loss = self._loss_exceeded(chance)
        is_above, is_tied = 1.0 * (self.losses > loss), 1.0 * (self.losses == loss)
        above, reached = self.mean(is_above), self.mean(is_above + is_tied)
        highest = self._loss_exceeded(chance - _INTERVAL * above.error)
        lowest = self._loss_exceeded(chance + _INTERVAL * reached.error)
        excess = self.mean(np.maximum(self.losses - loss, 0) / chance)
        # The points at the value at risk share what the tail still lacks, by their weights.
        tied_share = (chance - above.value) / self.mean(is_tied).value
        return Tail(
            Estimate(loss, max(highest - loss, loss - lowest) / _INTERVAL),
            Estimate(loss + excess.value, excess.error),
            self.weights * (is_above + tied_share * is_tied) / chance,
        )

    def points_above(self, loss: float) -> float:
        """Return the number of equal points that is worth as much as those above a loss."""
        weights = self.weights[self.losses > loss]
        return float(weights.sum() ** 2 / (weights @ weights)) if len(weights) else 0.0

    def distribution(self) -> tuple[Floats, Floats, float | None]:
        """Return the losses, their probabilities, and the width of their bins if they have any.

        A bin stands at the mean of its losses, so that the whole mean is kept. A loss of 0 stands
        alone. The width is a power of ten, so that a histogram's round bars hold whole bins.
        """
        values, probabilities = self._values, self._probabilities
        if len(values) <= _MOST_LISTED:
            return values, probabilities, None
        body = max(self._loss_exceeded(0.001) - values[0], (values[-1] - values[0]) / 100)
        width = 10.0 ** floor(log10(body / _FEWEST_BINS))
        bins = np.where(values > 0, np.floor(values / width + 1e-9), -1)
        starts = np.flatnonzero(np.diff(bins, prepend=-2))
        chances = np.add.reduceat(probabilities, starts)
        return np.add.reduceat(values * probabilities, starts) / chances, chances, width

    def _loss_exceeded(self, chance: float) -> float:
        """Return the least loss that is exceeded with at most this chance."""
        return float(self._values[np.argmax(self._chance_above <= max(chance, 0))])


def average_contributions(tails: Sequence[Tail], batches: Iterable[Floats]) -> Floats:
    """Return the parts of each shortfall and their standard errors, as ``[2, tail, part]``.

    Each of ``batches`` holds the parts' losses, summed with that batch's weights in each tail.
    Where one batch has too much of a tail, the value at risk rises until the others have too
    little. So that surplus is not counted as noise. It is valued at the part's share of the value
    at risk, which is taken to be its share of the shortfall.
    """
    surpluses = np.array([tail.weights.sum(axis=1) - 1 for tail in tails]).T[:, :, None]
    moments = sum(
        np.array([parts, parts * parts, parts * surplus])
        for parts, surplus in zip(batches, surpluses, strict=True)
    )
    mean, mean_square, covariance = np.asarray(moments) / len(surpluses)
    ratios = [[tail.value_at_risk.value / (tail.shortfall.value or 1)] for tail in tails]
    at_risk = mean * np.array(ratios)
    variance = mean_square - mean**2 - 2 * at_risk * covariance + at_risk**2 * surpluses.var(axis=0)
    return np.array([mean, np.sqrt(variance.clip(0) / (len(surpluses) - 1))])

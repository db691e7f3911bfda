"""What each name of a pool stands to lose, as ``Portfolio.exposures`` reports it."""

from collections.abc import Sequence

import numpy as np

from cdoprice.kernels.arrays import Floats, Ints
from cdoprice.terms.recovery import Recovery


class PoolExposures:
    """Each name's loss on default, as a fraction of the pool. Arrays are ``[name]``.

    Entry i stands for ``count[i]`` names, each of which loses a mean ``share[i]`` of
    ``nominal[i]``. ``laws`` is empty, or holds the law of each share, with None for a fixed one.
    """

    def __init__(
        self,
        nominal: Floats,
        share: Floats,
        laws: Sequence[Recovery | None] = (),
        count: Ints | None = None,
    ) -> None:
        self.nominal, self.share, self.loss = nominal, share, nominal * share
        self.laws = tuple(laws) if any(laws) else ()
        self.count = np.ones(len(nominal), np.int32) if count is None else count.astype(np.int32)
        self.names = int(self.count.sum())
        self.smallest, self.largest = float(self.loss.min()), float(self.loss.max())

    def take(self, names: Ints, count: Ints | None = None) -> "PoolExposures":
        """Return the exposures of the names at these positions."""
        laws = [self.laws[name] for name in names] if self.laws else ()
        return PoolExposures(self.nominal[names], self.share[names], laws, count)

    def complement(self) -> "PoolExposures":
        """Return the recovered amounts in place of the lost ones."""
        laws = [law and law.complement() for law in self.laws]
        return PoolExposures(self.nominal, 1 - self.share, laws, self.count)

    def shifted(self, change: float) -> "PoolExposures":
        """Return the exposures with a small change in every mean share."""
        laws = [law and law.shifted(change) for law in self.laws]
        return PoolExposures(self.nominal, self.share + change, laws, self.count)

    @property
    def unit(self) -> float:
        """The loss of every name, if that is one fixed amount, and 0 otherwise."""
        is_equal = not self.laws and self.largest - self.smallest <= 1e-12 * self.largest
        return self.largest if is_equal else 0.0

    @property
    def worst(self) -> Floats:
        """Each name's largest possible loss."""
        highs = [law.support[1] if law else 0.0 for law in self.laws]
        return np.fmax(self.loss, self.nominal * (highs or 0.0))

    @property
    def variance(self) -> Floats:
        """The variance of each name's loss, given its default."""
        return (self.nominal * ([law.sd if law else 0.0 for law in self.laws] or 0.0)) ** 2

    @property
    def third_moment(self) -> Floats:
        """The third central moment of each name's loss, given its default."""
        return self.nominal**3 * ([law.third_moment if law else 0.0 for law in self.laws] or 0.0)

"""Hold what each name loses when it defaults: the pool as the numerical methods see it."""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from cdoprice.kernels.arrays import Flags, Floats, Ints
from cdoprice.numerics.atoms import beta_atoms
from cdoprice.terms.recovery import Recovery


class Exposures:
    """The pool's names. Entry i stands for ``count[i]`` alike names, each of ``nominal[i]``.

    ``lgd`` is the mean loss given default, as a share of nominal, and ``loss`` the mean amount.
    ``laws`` is empty, or holds each name's distribution of that share, with None where it is fixed.
    ``names`` is the sum of the counts.
    """

    rises = True

    def __init__(
        self,
        nominal: Floats,
        lgd: Floats,
        laws: Sequence[Recovery | None] = (),
        count: Ints | None = None,
    ) -> None:
        self.nominal, self.lgd, self.loss = nominal, lgd, nominal * lgd
        self.laws = tuple(laws) if any(laws) else ()
        self.count = np.ones(len(nominal), np.int32) if count is None else count.astype(np.int32)
        self.names = len(nominal) if count is None else int(count.sum())
        self.smallest, self.largest = float(self.loss.min()), float(self.loss.max())

    def take(self, names: Ints, count: Ints | None = None) -> "Exposures":
        """Return the pool of just these names, each standing for ``count`` names."""
        laws = [self.laws[name] for name in names] if self.laws else ()
        return Exposures(self.nominal[names], self.lgd[names], laws, count)

    def _each_law(self, change: Callable[[Recovery], Recovery]) -> list[Recovery | None]:
        """Return each name's law after a change, which is made once for each distinct law."""
        changed = {law: law and change(law) for law in set(self.laws)}
        return [changed[law] for law in self.laws]

    def complement(self) -> "Exposures":
        """Return the pool with the recovered amounts in place of the lost ones."""
        laws = self._each_law(Recovery.complement)
        return Exposures(self.nominal, 1 - self.lgd, laws, self.count)

    def shifted(self, change: Floats | float) -> "Exposures":
        """Return the pool with ``change``, one number or one for each name, added to ``lgd``."""
        if isinstance(change, np.ndarray):
            pairs = zip(self.laws, change.tolist(), strict=bool(self.laws))
            laws = [law and law.shifted(amount) for law, amount in pairs]
        else:
            laws = self._each_law(lambda law: law.shifted(change))
        return Exposures(self.nominal, self.lgd + change, laws, self.count)

    @property
    def unit(self) -> float:
        """The loss of every name, if that is one fixed amount; else 0."""
        equal = not self.laws and self.largest - self.smallest <= 1e-12 * self.largest
        return self.largest if equal else 0.0

    @property
    def recovery_variance(self) -> float:
        """A bound on the variance that random shares add, per unit of mean loss."""
        return float(self.worst.max()) if self.laws else 0.0

    @cached_property
    def worst(self) -> Floats:
        """Each name's largest loss."""
        if not self.laws:
            return self.loss
        highs = [law.support[1] if law else np.nan for law in self.laws]
        return np.fmax(self.loss, self.nominal * highs)

    def most_lost(self, names: Flags) -> float:
        """Return the most that is lost if these names all default.

        By Hoeffding's inequality, random losses exceed it with a chance below 1e-16.
        """
        worst = float(self.worst @ names)
        if not self.laws:
            return worst
        spans = self.nominal * [
            law.support[1] - law.support[0] if law else 0.0 for law in self.laws
        ]
        return min(worst, float(self.loss @ names + np.sqrt(18.5 * spans**2 @ names)))

    @cached_property
    def law_kinds(self) -> list[int]:
        """Each name's place in ``law_atoms``, or -1 if its share is fixed."""
        places: dict[Recovery, int] = {}
        return [places.setdefault(law, len(places)) if law else -1 for law in self.laws]

    @cached_property
    def law_atoms(self) -> list[Floats]:
        """Each distinct law as ``[2, atom]``: shares, and their chances."""
        return [beta_atoms(*law.shapes, *law.support) for law in dict.fromkeys(self.laws) if law]

    @cached_property
    def variance(self) -> Floats:
        """The variance of each name's loss, given its default."""
        return (self.nominal * ([law.sd if law else 0.0 for law in self.laws] or 0.0)) ** 2

    @cached_property
    def third_moment(self) -> Floats:
        """The third central moment of each name's loss, given its default."""
        return self.nominal**3 * ([law.third_moment if law else 0.0 for law in self.laws] or 0.0)

"""The base of the methods that find the loss's whole distribution below the top strike."""

from abc import abstractmethod
from copy import copy
from typing import Self

from cdoprice.engines.base import Engine
from cdoprice.engines.shared.states import States, common_unit, spread_on_lattice, states_on_unit
from cdoprice.kernels.arrays import Floats

REFINEMENT = 1.618
"""Each lattice is this many times finer than the last, so that no two share their points."""
_EASY_STATES = 2048
"""An exact lattice of up to this many states is used without trying a coarser, spread one."""


class LatticeEngine(Engine):
    """Values the strikes from the loss distribution, as ``min(L, K) = K - (K - L)+``.

    The put is 0 above the strike, so the distribution is needed only below the top one.
    """

    most_states = 16_384
    """Refinement stops near here, or at a few times the first lattice if that is larger."""
    _may_share_unit = True

    @abstractmethod
    def distribution(self, p: Floats) -> Floats:
        """Return the chance of each state given the factor, as ``[panel, state, lane]``."""

    def __call__(self, p: Floats) -> Floats:
        return self.strikes[:, None] - self.puts @ self.distribution(p)

    def prepare(self) -> None:
        self.states = self.choose_states()
        self.puts = self.states.puts(self.strikes)
        self.on_lattice, self.width = self.states.spread, len(self.states.losses)
        # The recursion carries only the states with some mass: a band of a few deviations.
        names = self.pool.names
        band = self.width * min(1, 10 * names**0.5 * self.pool.largest / float(self.strikes[-1]))
        self.cost += band * names * len(self.states.moves.shift) / len(self.pool.loss)

    def choose_states(self) -> States:
        """Return exact states if the losses share a large enough unit, or a spread lattice."""
        pool, top = self.pool, float(self.strikes[-1])
        if pool.unit:
            return states_on_unit(pool, top, pool.unit)
        coarsest = min(float(pool.loss @ pool.count) / pool.names / 3, top / 16)
        self._finest = min(top / self.most_states, coarsest / 5)
        shared_unit = (
            common_unit(pool, top, int(top / self._finest)) if self._may_share_unit else 0.0
        )
        self._may_share_unit = bool(shared_unit)
        if not self.unit:
            if shared_unit >= min(top / _EASY_STATES, coarsest / 3):
                return states_on_unit(pool, top, shared_unit)
            self.unit = coarsest
        if shared_unit * 3 >= self.unit:
            return states_on_unit(pool, top, shared_unit)
        return spread_on_lattice(pool, top, self.unit)

    def finer(self) -> Self | None:
        if self.unit <= self._finest:
            return None
        finer = copy(self)
        finer.unit, finer.cost = self.unit / REFINEMENT, 0.0
        finer.prepare()
        return finer

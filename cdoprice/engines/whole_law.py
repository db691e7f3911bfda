"""The exact recursion over every loss that the pool can make, with no negative weights."""

import numpy as np

from cdoprice.engines.recursion import Recursion
from cdoprice.engines.states import States, common_unit, distinct_sums, on_unit, spread_on
from cdoprice.kernels.arrays import Floats, Moves
from cdoprice.numerics.quadrature.rule import Integral

_EXACT_STATES = 50_000
_SPREAD_STATES = 5_000


class WholeLaw(Recursion):
    """``approximate`` says that each loss was split between its two neighbours on a lattice."""

    def choose_states(self) -> States:
        pool, names = self.pool, self.pool.names
        top = float(pool.worst @ pool.count)
        unit = common_unit(pool, top, max(_EXACT_STATES, 10 * names))
        states = on_unit(pool, top, unit) if unit else distinct_sums(pool, top, _EXACT_STATES)
        self.approximate = states is None
        unit = top / max(_SPREAD_STATES, 8 * names)
        return states or spread_on(pool, top + names * unit, unit, signed=False)

    def own_losses(self, integral: Integral, payoffs: Floats) -> Floats:
        """``E[a name's own loss * payoff(L)]``, as ``[payoff, name]``, at the only date."""
        whole = self.states
        first, shift, weight, maps = whole.moves
        probe = self.pool.loss if len(maps) else weight * shift * whole.unit
        # States past the payoffs' reach do not matter, and would cost memory.
        size = int(np.flatnonzero(payoffs.any(axis=0)).max(initial=0)) + 1
        near = shift if len(maps) else np.minimum(shift, size)
        moves = Moves(first, near, weight, np.minimum(maps[:, :size], size))
        return np.asarray(self.on_default(integral, payoffs[:, :size], probe, moves)[0])

"""The pool's whole loss distribution, for value at risk and expected shortfall.

It is the exact recursion, run up to the largest possible loss and with no negative weights.
"""

import numpy as np

from cdoprice import kernels
from cdoprice.engines.exact.outcomes import OutcomeRecursion
from cdoprice.engines.exact.recursion import Recursion
from cdoprice.engines.shared.states import (
    States,
    common_unit,
    distinct_sums,
    spread_on_lattice,
    states_on_unit,
)
from cdoprice.kernels.arrays import LANES, Floats, Moves
from cdoprice.numerics.quadrature.rule import Integral

_EXACT_STATES = 50_000
_SPREAD_STATES = 5_000


class WholeLaw(Recursion):
    """The recursion over every loss. With ``on_grid``, losses were split between lattice points."""

    def choose_states(self) -> States:
        """Return exact states if there are few enough, and otherwise a fine lattice."""
        pool, names = self.pool, self.pool.names
        top = float(pool.worst @ pool.count)
        unit = common_unit(pool, top, max(_EXACT_STATES, 10 * names))
        states = (
            states_on_unit(pool, top, unit) if unit else distinct_sums(pool, top, _EXACT_STATES)
        )
        self.on_grid = states is None
        unit = top / max(_SPREAD_STATES, 8 * names)
        return states or spread_on_lattice(pool, top + names * unit, unit, signed=False)

    @property
    def losses(self) -> Floats:
        return self.states.losses

    def mean_losses(self, integral: Integral) -> Floats:
        """Return each name's expected loss. The integral has one date."""
        return np.asarray(integral.again(lambda p: p, 1)[0] * self.pool.loss)

    def name_losses(self, integral: Integral, payoffs: Floats) -> Floats:
        """Return ``E[a name's own loss * payoff(L)]``, as ``[payoff, name]``, at the one date."""
        states = self.states
        first, shift, weight, maps = states.moves
        probe = self.pool.loss if len(maps) else weight * shift * states.unit
        # States past the payoffs' reach do not matter, and would cost memory.
        size = int(np.flatnonzero(payoffs.any(axis=0)).max(initial=0)) + 1
        capped_shift = shift if len(maps) else np.minimum(shift, size)
        moves = Moves(first, capped_shift, weight, np.minimum(maps[:, :size], size))
        return np.asarray(self.payoffs_on_default(integral, payoffs[:, :size], probe, moves)[0])


class WholeOutcomeLaw(OutcomeRecursion):
    """The recursion over every loss, when a recovery model gives a default several outcomes."""

    def prepare(self) -> None:
        """Choose a lattice up to the largest loss: an exact one if it is small enough."""
        plain = self.pool.plain
        top = float(self.pool.extremes.max(axis=1) @ plain.count)
        shared = self.shared_unit(top, max(_SPREAD_STATES, 10 * plain.names))
        unit = shared or top / max(_SPREAD_STATES, 8 * plain.names)
        self.on_grid = not shared
        self.use_lattice(unit, top + plain.names * unit * self.on_grid, bool(shared))
        self._puts = np.maximum(self.strikes[:, None] - self.losses, 0)

    def distribution(self, p: Floats) -> Floats:
        """Return the chance of each loss on the lattice, at each factor node."""
        chance, amounts = self.pool.outcomes(p)
        return kernels.outcomes(
            chance, self.places(amounts), False, self.pool.plain.count, self.width
        )

    def mean_losses(self, integral: Integral) -> Floats:
        """Return each name's expected loss. The integral has one date."""
        by_level = integral.again(lambda p: p, 1)[0] * self.pool.in_mean
        return np.asarray(by_level.reshape(self.pool.levels.shape).sum(axis=1))

    def name_losses(self, integral: Integral, payoffs: Floats) -> Floats:
        """Return ``E[a name's own loss * payoff(L)]``, as ``[payoff, name]``, at the one date."""
        size = int(np.flatnonzero(payoffs.any(axis=0)).max(initial=0)) + 1

        def at_nodes(p: Floats) -> Floats:
            """Return that expectation given the factor, in lattice units."""
            chance, amounts = self.pool.outcomes(p)
            places = self.places(amounts)
            values = kernels.outcome_values(chance, places, False, places, payoffs[:, :size])
            # Of the two states that share a move, the upper counts for more of the name's loss.
            name_loss = places * values[..., 0, :].swapaxes(0, 1)
            name_loss += places % 1 * (1 - places % 1) * values[..., 1, :].swapaxes(0, 1)
            return np.asarray(np.einsum("pnol,kpnol->pknl", chance, name_loss)).reshape(
                len(p), -1, LANES
            )

        return self.unit * integral.again(at_nodes, self.width).reshape(len(payoffs), -1)

"""The exact recursion of Andersen, Sidenius and Basu, which adds one name at a time.

Given the factor, a name with loss l and default probability p changes the loss distribution f to

    f'(x) = (1 - p) f(x) + p f(x - l)
"""

import numpy as np

from cdoprice import kernels
from cdoprice.engines.shared.lattice import LatticeEngine
from cdoprice.kernels.arrays import Floats, Ints, Moves
from cdoprice.numerics.quadrature.rule import Integral


class Recursion(LatticeEngine):
    """Runs the recursion on the states below the top strike, and backwards for sensitivities."""

    one_pass = True

    def prepare(self) -> None:
        super().prepare()
        if self.states.unit and len(self.pool.loss) == 1 and not self.on_lattice:
            self.cost = 40.0 * self.width

    def distribution(self, p: Floats) -> Floats:
        return kernels.recursion(p, self.pool.count, self.states.moves)

    def add_effects(self, p: Floats, mixes: Floats, dates: Ints, out: Floats) -> None:
        kernels.adjoint(p, self.states.moves, -self.puts, mixes, dates, out)

    def lgd_slope(self, integral: Integral) -> Floats:
        """Return ``E[defaulted nominal; L < K]``, with half the weight where L equals K.

        That is the derivative of ``E min(L, K)`` in every loss given default. A bump would take the
        losses off their exact states, so it is used only where they all move in proportion, or are
        already spread onto a lattice.
        """
        if self.on_lattice or (self.states.unit and np.ptp(self.pool.lgd) == 0):
            return super().lgd_slope(integral)
        gaps = self.strikes[:, None] - self.states.losses
        below = np.where(np.abs(gaps) < 1e-10 * self.strikes[-1], 0.5, gaps > 0)
        by_name = self.payoffs_on_default(integral, below, self.pool.nominal, self.states.moves)
        return np.asarray(by_name.sum(axis=2))

    def payoffs_on_default(
        self, integral: Integral, payoffs: Floats, probe: Floats, moves: Moves
    ) -> Floats:
        """Return ``E[probe * payoff(L); the name defaults]``, as ``[date, payoff, name]``.

        ``payoffs`` is ``[payoff, state]``, and ``probe`` holds a weight for each of the ``moves``.
        """
        out = np.zeros((len(integral.values), 1, len(payoffs), len(self.pool.loss)))
        for block in integral.blocks(1):
            p = block.probabilities()
            mixes, dates = (p * block.weights[:, None])[None], block.factor.dates[block.rows]
            kernels.adjoint(p, moves, payoffs, mixes, dates, out, probe)
        return out[:, 0]

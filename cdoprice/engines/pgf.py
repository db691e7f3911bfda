"""The method ``pgf``: the generating function, multiplied out over the distinct losses.

It is the product over names of ``1 - p + p z^l``, and needs no lattice. See Benhamou, Bastide and
Ciuca (2008), "Probability Generating Function".
"""

from cdoprice.engines.exact.recursion import Recursion
from cdoprice.engines.shared.states import States, distinct_sums

_MOST_SUMS = 300_000


class Pgf(Recursion):
    """The recursion, with every distinct sum of losses as a state."""

    def choose_states(self) -> States:
        if self.pool.laws:
            raise self.refuse("needs fixed recoveries", "exact")
        states = distinct_sums(self.pool, float(self.strikes[-1]), _MOST_SUMS)
        if states is None:
            raise self.refuse(f"is for pools whose loss takes under {_MOST_SUMS:,} values", "exact")
        return states

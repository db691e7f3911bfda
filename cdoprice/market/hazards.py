"""Piecewise-constant default intensities."""

from typing import NamedTuple

import numpy as np

from cdoprice.kernels.arrays import Floats
from cdoprice.numerics.piecewise import enclosing_pieces, time_in_pieces


class Hazards(NamedTuple):
    """``rates`` is ``[name, piece]``. ``knots`` lie between the pieces; the last piece runs on."""

    knots: Floats
    rates: Floats

    def scaled(self, knots: Floats, factors: Floats) -> "Hazards":
        """Times factors that are constant between knots of their own."""
        if not len(knots):
            return Hazards(self.knots, self.rates * factors)
        both = np.union1d(self.knots, knots)
        own, theirs = enclosing_pieces(self.knots, both), enclosing_pieces(knots, both)
        return Hazards(both, self.rates.take(own, axis=1) * factors[theirs])

    def split_at(self, knots: Floats) -> "Hazards":
        """Return a copy of the same curves, with these knots as well."""
        return self.scaled(knots, np.ones(len(knots) + 1))

    def integrated(self, times: Floats) -> Floats:
        """``[date, name]``."""
        return time_in_pieces(self.knots, times) @ self.rates.T

    def default_probabilities(self, times: Floats) -> Floats:
        """``[date, name]``."""
        return -np.expm1(-self.integrated(times))

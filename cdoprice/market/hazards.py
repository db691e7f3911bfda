"""Hold the names' default intensities, which are constant between knots."""

from typing import NamedTuple

import numpy as np

from cdoprice.kernels.arrays import Floats
from cdoprice.numerics.piecewise import enclosing_pieces, time_in_pieces


class Hazards(NamedTuple):
    """Intensities ``rates[name, piece]``. ``knots`` are the years between the pieces."""

    knots: Floats
    rates: Floats

    def scaled(self, knots: Floats, factors: Floats) -> "Hazards":
        """Return the intensities times factors that are constant between knots of their own."""
        if not len(knots):
            return Hazards(self.knots, self.rates * factors)
        both = np.array(sorted({*self.knots.tolist(), *knots.tolist()}))
        rates = self.rates.take(enclosing_pieces(self.knots, both), axis=1)
        return Hazards(both, rates * factors[enclosing_pieces(knots, both)])

    def split_at(self, knots: Floats) -> "Hazards":
        """Return a copy of the same curves, with these knots as well."""
        return self.scaled(knots, np.ones(len(knots) + 1))

    def integrated(self, times: Floats) -> Floats:
        """Return the integral of each intensity up to each time, as ``[date, name]``."""
        return time_in_pieces(self.knots, times) @ self.rates.T

    def default_probabilities(self, times: Floats) -> Floats:
        """Return the probability of default by each time, as ``[date, name]``."""
        return -np.expm1(-self.integrated(times))

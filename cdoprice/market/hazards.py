"""Piecewise-constant default intensities."""

from typing import NamedTuple

import numpy as np

from cdoprice.kernels.arrays import Floats


class Hazards(NamedTuple):
    """``rates`` is ``[name, piece]``. ``knots`` lie between the pieces; the last piece runs on."""

    knots: Floats
    rates: Floats

    def scaled(self, factor: float) -> "Hazards":
        return Hazards(self.knots, self.rates * factor)

    def exposure(self, times: Floats) -> Floats:
        """The time spent in each piece by each of the times: ``[date, piece]``."""
        if not len(self.knots):
            return times[:, None]
        starts, ends = np.append(0.0, self.knots), np.append(self.knots, np.inf)
        return np.asarray(np.clip(times[:, None], starts, ends) - starts)

    def integrated(self, times: Floats) -> Floats:
        """``[date, name]``."""
        return np.asarray(np.dot(self.exposure(times), self.rates.T))

    def default_probabilities(self, times: Floats) -> Floats:
        """``[date, name]``."""
        out = (-self.exposure(times)).dot(self.rates.T)
        return np.asarray(np.negative(np.expm1(out, out), out))

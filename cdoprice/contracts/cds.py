"""The single-name CDS, on intensities that are constant between knots."""

import numpy as np

from cdoprice.contracts.conventions import Conventions
from cdoprice.contracts.legs import Discount, Legs, LogLinearLegs, settlement_discount, stepped_legs
from cdoprice.kernels.arrays import Floats
from cdoprice.numerics.piecewise import time_in_pieces
from cdoprice.numerics.roots import rising_root
from cdoprice.terms.dates import Maturity

_HIGHEST_INTENSITY = 1000.0


class Cds:
    """One maturity, for many names at once. Intensities are ``[name, piece]``.

    A dated contract follows the ISDA standard model. An undated one has the deal's own legs, so
    that its 0-100% tranche and its index agree.
    """

    def __init__(
        self, conventions: Conventions, maturity: Maturity, discount: Discount, knots: Floats
    ) -> None:
        schedule = conventions.schedule(maturity)
        self.settlement = settlement_discount(schedule, discount)
        if schedule.today:
            inner = np.concatenate([discount.pillars, knots])
            edges = np.union1d(schedule.end, inner[inner < schedule.end[-1]])
            self._legs: Legs = LogLinearLegs(schedule, discount, edges, False)
        else:
            self._legs = stepped_legs(conventions, schedule, discount)
        self._time_in_pieces = time_in_pieces(knots, self._legs.times)

    def legs(self, intensities: Floats) -> tuple[Floats, Floats]:
        """The value of 1 paid on default, and the clean premium leg."""
        defaulted = -np.expm1(-self._time_in_pieces @ intensities.T)
        return self._legs.values(defaulted, defaulted, 1.0)

    def upfronts(self, intensities: Floats, lgd: Floats, coupon: Floats) -> Floats:
        """What the protection buyer pays on the settlement date."""
        default, premium = self.legs(intensities)
        return (lgd * default - coupon * premium) / self.settlement

    def solve(
        self, known: Floats, unknown: Floats, lgd: Floats, coupon: Floats, upfront: Floats
    ) -> Floats:
        """Each name's x at which intensities of ``known + x * unknown`` give its upfront.

        It is -inf where x would be negative, and +inf where no x is enough.
        """

        def gap(x: Floats) -> Floats:
            return self.upfronts(known + x[:, None] * unknown, lgd, coupon) - upfront

        spread = np.maximum(coupon + upfront / self._legs.times[-1], 1e-6)
        return rising_root(gap, spread / np.maximum(lgd, 0.01), _HIGHEST_INTENSITY)

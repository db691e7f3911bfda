"""Random recovery rates."""

from collections.abc import Callable, Mapping
from copy import copy
from dataclasses import dataclass, replace
from math import sqrt
from typing import Any

from cdoprice.errors import DealError
from cdoprice.terms.ranges import FRACTION, choice

_KEY = "portfolio.recovery"
FORMS = "expected {beta: {mean: 0.5, sd: 0.26}} or {uniform: [0.2, 0.6]}"


@dataclass(frozen=True)
class Recovery:
    """A random recovery rate, drawn for each name independently of the others and of defaults.

    Make one with ``Recovery.beta(mean, sd)`` or ``Recovery.uniform(low, high)``.

    Parameters
    ----------
    law : {"beta", "uniform"}
        The distribution.
    mean, sd : float
        Its mean and standard deviation, as fractions of the nominal.
    """

    law: str
    mean: float
    sd: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "law", choice(self.law, ("beta", "uniform"), _KEY))
        mean, sd = FRACTION.one(self.mean, _KEY), FRACTION.one(self.sd, _KEY)
        vars(self).update(mean=mean, sd=sd)
        widest = sqrt(mean * (1 - mean))
        if self.law == "beta" and sd >= widest and sd > 0:
            raise DealError(f"a beta law with mean {mean:g} needs sd below {widest:.4g}", _KEY)
        if self.law == "uniform" and sqrt(3) * sd > min(mean, 1 - mean) + 1e-12:
            raise DealError("a uniform recovery must lie between 0 and 1", _KEY)

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> "Recovery":
        """Return the law in a mapping such as ``{"beta": {"mean": 0.5, "sd": 0.26}}``."""
        try:
            ((law, pair),) = given.items()
            make: Callable[..., Recovery] = {"beta": cls.beta, "uniform": cls.uniform}[law]
            return make(**pair) if isinstance(pair, Mapping) else make(*pair)
        except DealError:
            raise
        except (KeyError, TypeError, ValueError):
            raise DealError(FORMS, _KEY) from None

    @classmethod
    def beta(cls, mean: float, sd: float) -> "Recovery":
        """Return the beta law with this mean and standard deviation, both fractions."""
        return cls("beta", mean, sd)

    @classmethod
    def uniform(cls, low: float, high: float) -> "Recovery":
        """Return the uniform law between two fractions."""
        low, high = FRACTION.one(low, _KEY), FRACTION.one(high, _KEY)
        if low > high:
            raise DealError(f"the low end {low:g} is above the high end {high:g}", _KEY)
        return cls("uniform", (low + high) / 2, (high - low) / sqrt(12))

    @property
    def support(self) -> tuple[float, float]:
        """The lowest and the highest possible recovery."""
        if self.law == "beta":
            return 0.0, 1.0
        return max(self.mean - sqrt(3) * self.sd, 0.0), min(self.mean + sqrt(3) * self.sd, 1.0)

    @property
    def shapes(self) -> tuple[float, float]:
        """The two shape parameters of the beta law over ``support``. A uniform law has 1 and 1."""
        if self.law == "uniform":
            return 1.0, 1.0
        total = self.mean * (1 - self.mean) / self.sd**2 - 1
        return self.mean * total, (1 - self.mean) * total

    @property
    def third_moment(self) -> float:
        """The third central moment."""
        a, b = self.shapes
        return 2 * (b - a) * self.sd**2 / ((a + b) * (a + b + 2))

    @property
    def fourth_cumulant(self) -> float:
        """The fourth cumulant of the beta law."""
        a, b = self.shapes
        excess = (a - b) ** 2 * (a + b + 1) - a * b * (a + b + 2)
        return 6 * self.sd**4 * excess / (a * b * (a + b + 2) * (a + b + 3))

    def complement(self) -> "Recovery":
        """Return the law of the loss given default, 1 - R."""
        return replace(self, mean=1 - self.mean)

    def shifted(self, change: float) -> "Recovery":
        """Return the law with its mean moved, unchecked, so that a bump may cross a bound."""
        moved = copy(self)
        vars(moved)["mean"] += change
        return moved

"""The Clayton copula: ``p = exp(V (1 - F^-theta))``, where V is Gamma(1 / theta).

In logarithms that is a Gumbel law, ``exp(-exp(log V + log(F^-theta - 1)))``, which cannot overflow.
"""

from typing import ClassVar

import numpy as np

from cdoprice.copulas.base import CopulaModel, Latent, Parameter, Sampler, latent_sampler
from cdoprice.kernels.arrays import GUMBEL_LINK, Floats, Ints
from cdoprice.numerics.laws import log_gamma_law
from cdoprice.numerics.quadrature.location import LocationFactor
from cdoprice.numerics.quadrature.rule import Factor
from cdoprice.terms.ranges import Range


class ClaytonCopula(CopulaModel):
    """The Clayton copula. A larger ``theta`` makes the defaults more dependent."""

    parameters: ClassVar = {"theta": Parameter("number", Range(0, 1000), (1e-4, 20.0, 0.2))}
    correlation_parameter = "theta"

    @property
    def _theta(self) -> float:
        """The parameter, kept just above 0, where the copula is independence to within rounding."""
        return max(float(self.values["theta"]), 1e-13)

    def factor(self, default: Floats, names: Ints) -> Factor:
        law = log_gamma_law(1 / self._theta)
        default = default.clip(1e-19, 1 - 1e-16)
        power = self._theta * np.log(default)
        rest = -np.expm1(power)
        level = power - np.log(rest) - law.centre
        slope = np.full(len(names), law.unit)
        return LocationFactor(
            GUMBEL_LINK, level, slope, lambda: self._theta / (default * rest), law.quantiles
        )

    def sampler(self, default: Floats, names: Ints) -> Sampler:
        theta = self._theta

        def draw(rng: np.random.Generator, paths: int) -> Latent:
            # Gamma(k) is Gamma(k + 1) U^(1/k); its logarithm stays finite for a tiny k.
            log_v = np.log(rng.gamma(1 / theta + 1, size=(paths, 1)))
            log_v -= theta * rng.standard_exponential((paths, 1))
            return log_v, 1.0, -np.log(rng.standard_exponential((paths, len(names))))

        with np.errstate(divide="ignore"):
            growth = -theta * np.log(default)
            return latent_sampler(
                draw, lambda y: np.exp(-np.exp(-y.clip(-50))), -growth - np.log(-np.expm1(-growth))
            )

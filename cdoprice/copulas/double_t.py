"""Hull and White's double-t copula: ``p = G((c - a V) / b)``.

V and G are Student laws scaled to variance 1, and c is the quantile of ``a V + b Z`` at F.
"""

from math import inf, sqrt
from typing import ClassVar

import numpy as np

from cdoprice import kernels
from cdoprice.copulas.base import (
    Latent,
    LoadedCopula,
    Parameter,
    Sampler,
    dependence_parameters,
    latent_sampler,
)
from cdoprice.kernels.arrays import Floats, Ints
from cdoprice.numerics.convolution import sum_quantiles
from cdoprice.numerics.laws import normal_pdf, student_law
from cdoprice.numerics.quadrature.location import LocationFactor
from cdoprice.numerics.quadrature.rule import Factor
from cdoprice.terms.ranges import Range

_DOF = Parameter("number", Range(2, open_low=True, infinite=True), (2.1, 100.0, 4.0))


def _to_unit_variance(dof: float) -> float:
    """Return the multiple that gives a standard Student variable a variance of 1."""
    return 1.0 if dof == inf else sqrt((dof - 2) / dof)


class DoubleTCopula(LoadedCopula):
    """The double-t copula, with degrees of freedom for the factor and for each name's own part."""

    parameters: ClassVar = dependence_parameters() | {"factor_dof": _DOF, "name_dof": _DOF}

    def _terms(self, names: Ints) -> tuple[Floats, Floats, float, float]:
        """Return a and b as multiples of standard Student variables, and the degrees of freedom."""
        (a, b), m, n = self.loadings(names), self.values["factor_dof"], self.values["name_dof"]
        return a * _to_unit_variance(m), b * _to_unit_variance(n), m, n

    def factor(self, default: Floats, names: Ints) -> Factor:
        a, b, factor_dof, name_dof = self._terms(names)
        common = student_law(factor_dof)
        idiosyncratic = common if name_dof == factor_dof else student_law(name_dof)
        scores = kernels.normal_quantile(default)
        threshold, slope = np.empty((2, *scores.shape))
        for loading in np.unique(np.abs(a)):
            same_loading = np.abs(a) == loading
            quantiles = sum_quantiles(
                common, loading, idiosyncratic, b[same_loading][0], scores[:, same_loading]
            )
            threshold[:, same_loading], slope[:, same_loading] = quantiles
        return LocationFactor(
            idiosyncratic.link,
            threshold / b,
            a / b,
            lambda: slope / (normal_pdf(scores) * b),
            common.quantiles,
        )

    def sampler(self, default: Floats, names: Ints) -> Sampler:
        from scipy.special import stdtr

        from cdoprice.numerics.latent_quantiles import student_sum_barriers

        a, b, m, n = self._terms(names)
        m, n = min(m, 1e9), min(n, 1e9)

        def draw(rng: np.random.Generator, paths: int) -> Latent:
            return a * rng.standard_t(m, (paths, 1)), b, rng.standard_t(n, (paths, len(a)))

        barriers = np.empty(default.shape)
        for loading in np.unique(np.abs(a)):
            same_loading = np.abs(a) == loading
            barriers[:, same_loading] = student_sum_barriers(
                loading, m, b[same_loading][0], n, default[:, same_loading]
            )
        return latent_sampler(draw, lambda y: stdtr(n, y), barriers)

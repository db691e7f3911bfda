"""The Student copula: ``p = Phi((t^-1(F) S - a V) / b)``, where ``dof S^2`` is chi-squared.

Given S it is a Gaussian copula. An outer trapezoid rule runs over S's normal score.
"""

from math import inf, log, sqrt
from typing import ClassVar

import numpy as np

from cdoprice import kernels
from cdoprice.copulas.base import (
    SECTOR_CORRELATION,
    Latent,
    LoadedCopula,
    Parameter,
    Sampler,
    dependence_parameters,
    latent_sampler,
)
from cdoprice.copulas.gaussian import GaussianCopula
from cdoprice.copulas.sector_factors import SectorFactors
from cdoprice.kernels.arrays import NORMAL_LINK, Floats, Ints
from cdoprice.numerics.laws import log_gamma_law, normal_pdf, student_law, student_scale
from cdoprice.numerics.quadrature.even import probe_dates
from cdoprice.numerics.quadrature.location import LocationFactor
from cdoprice.numerics.quadrature.rule import Factor, Integral, IntegralQuery, sum_by_group
from cdoprice.terms.ranges import Range

_FINEST_STEP = 0.002
_ROWS_AT_ONCE = 2000


class StudentCopula(LoadedCopula):
    """The Student copula with ``dof`` degrees of freedom. An infinite ``dof`` is Gaussian."""

    parameters: ClassVar = dependence_parameters() | {
        "dof": Parameter("number", Range(1, infinite=True), (2.0, 200.0, 10.0)),
        "sector_correlation": SECTOR_CORRELATION,
    }

    def sector_factors(self) -> SectorFactors:
        return self.as_one_sector(self.values["dof"])

    def factor(self, default: Floats, names: Ints) -> Factor:
        if self.values["dof"] == inf:
            return GaussianCopula(self.values, self.companies).factor(default, names)
        return _StudentFactor(default, *self.loadings(names), self.values["dof"])

    def sampler(self, default: Floats, names: Ints) -> Sampler:
        from scipy.special import ndtr, stdtrit

        (a, b), dof = self.loadings(names), min(self.values["dof"], 1e12)

        def draw(rng: np.random.Generator, paths: int) -> Latent:
            common, idiosyncratic = (
                rng.standard_normal((paths, 1)),
                rng.standard_normal((paths, len(a))),
            )
            scale = np.sqrt(dof / rng.chisquare(dof, (paths, 1)))
            return a * common * scale, b * scale, idiosyncratic

        return latent_sampler(draw, ndtr, stdtrit(dof, default.clip(1e-30, 1 - 1e-16)))


class _StudentFactor(LocationFactor):
    """The pair of factors S and V: a Gaussian factor that ``integrate`` repeats at each S."""

    def __init__(self, default: Floats, a: Floats, b: Floats, dof: float) -> None:
        scores, quantiles = kernels.normal_quantile(default), student_law(dof).quantiles
        super().__init__(
            NORMAL_LINK,
            quantiles.value(scores) / b,
            a / b,
            lambda: quantiles.slope(scores) / (normal_pdf(scores) * b),
        )
        self._mixing = log_gamma_law(dof / 2)
        self._dof = dof
        self._a, self._b = float(np.abs(a).mean()), float(b.mean())

    def integrate(self, request: IntegralQuery) -> Integral:
        """Integrate over S, shrinking the step until two staggered grids agree on the probe dates.

        The error estimate is twice the largest gap between the two grids in any tranche's loss.
        """
        count, digits = len(self.dates), -log(min(request.allowed_error, 1e-3))
        probes, step = probe_dates(count, request), self._first_step(request, digits)
        if not request.checked:
            return self._integrate_on_grid(request, self.dates, step, 0.0, 1.0)
        probe_request = request._replace(passes=request.passes * count / len(probes))
        while True:
            pair = [
                self._integrate_on_grid(probe_request, probes, step, shift, 0.5)
                for shift in (0.0, 0.5)
            ]
            error_estimate = 2 * float(request.tranche_error(pair[0].values - pair[1].values).max())
            agreed = error_estimate <= request.allowed_error * request.integrand.error_multiple
            if agreed or step < _FINEST_STEP:
                break
            step *= 0.6
        other_dates = np.setdiff1d(self.dates, probes)
        dates_at_once = max(int(_ROWS_AT_ONCE * step / 12), 1)
        parts = pair + [
            self._integrate_on_grid(
                request, other_dates[start : start + dates_at_once], step, 0.0, 1.0
            )
            for start in range(0, len(other_dates), dates_at_once)
        ]
        return Integral(
            np.sum([part.values for part in parts], axis=0),
            tuple(rule for part in parts for rule in part.rules),
            max(0.0 if agreed else error_estimate, *(part.error_estimate for part in parts)),
        )

    def _first_step(self, request: IntegralQuery, digits: float) -> float:
        """Return the first step to try in the normal score of S.

        S moves the thresholds at some ``pace``, while V and the names' own noise ``blur`` the point
        where the loss crosses a strike. The step h sets the trapezoid rule's error, about
        ``exp(-2 pi^2 / (h^2 (1 + (pace / blur)^2)))``, to ``exp(-digits)``.
        """
        pace = self._mixing.unit * self._mixing.quantiles.slope(np.array([-1.5]))[0]
        blur = sqrt(self._a**2 + 3 * self._b**2 / request.integrand.pool.names)
        return float(2 * np.pi / sqrt(2 * digits * (1 + (pace / blur) ** 2)))

    def _integrate_on_grid(
        self, request: IntegralQuery, dates: Ints, step: float, shift: float, share: float
    ) -> Integral:
        """Return ``share`` of the integral at these dates, on one even grid in S's normal score.

        The grid is moved by ``shift`` steps. Each pair of a date and a node is one row of the inner
        integral over V, and may have a larger error the smaller its weight is.
        """
        nodes = np.ceil(sqrt(-2 * log(min(request.allowed_error, 1e-3))) / step)
        z = step * np.arange(shift - nodes, nodes + 0.25)
        weights = normal_pdf(z) / normal_pdf(z).sum()
        scale = student_scale(self._dof, z)
        rows = dates.repeat(len(z)), np.tile(scale, len(dates))
        inner = LocationFactor(
            self.link, self.level, self.slope, lambda: self._level_slope, rows=rows
        )
        weights = np.tile(weights, len(dates))
        error = np.minimum(request.allowed_error / 2 / np.minimum(len(z) * weights, 1), 1e-3)
        if (
            request.integrand.error_multiple > 1
        ):  # A jump's errors at the nodes of S largely cancel.
            error *= 4
        probes = np.arange(0, len(error) if request.checked else 0, 9, dtype=np.int32)
        integral = inner.integrate_rows(request, error, probes, summed=not request.thorough)
        for rule in integral.rules:
            rule.weights[:] *= share * weights[rule.rows, None]
        values = sum_by_group(rows[0], share * weights[:, None] * integral.values, len(self.dates))
        return Integral(values, integral.rules, integral.error_estimate)

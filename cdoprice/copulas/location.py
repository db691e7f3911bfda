"""The shape that the parametric copulas share: ``p = G(level * scale - slope * x)``."""

from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from cdoprice import kernels
from cdoprice.copulas.quadrature import even
from cdoprice.copulas.quadrature.rule import Factor, Integral, Job, fixed_integral, in_panels
from cdoprice.kernels.arrays import LANES, Floats, Grid, Ints, Link

if TYPE_CHECKING:
    from cdoprice.copulas.laws import ScoreMap

_STEP_SLOPE = 1e9
_SHARP_SLOPE = 100.0
_MOST_BREAKS = 2000
# The plan's bounds are loose, so the first try leans on them; the check holds to the error itself.
_MARGINS = (2.0, 1e-3)
_NORMAL_LAW = np.empty((3, 0))


class LocationFactor(Factor):
    """``level`` is ``[date, name]`` and ``slope`` is ``[name]``; a high x is a good state.

    ``law`` maps the normal score z to x, or is None if x is z. ``level_slope`` returns the
    derivative of ``level`` in the default probability. ``rows`` gives each row's date and scale;
    by default there is one row a date, at scale 1.
    """

    def __init__(
        self,
        link: Link,
        level: Floats,
        slope: Floats,
        level_slope: Callable[[], Floats],
        law: "ScoreMap | None" = None,
        rows: tuple[Ints, Floats] | None = None,
    ) -> None:
        self.link, self.level, self.slope, self.law = link, level, slope, law
        self._find_level_slope = level_slope
        self.names = len(slope)
        self.dates = rows[0] if rows else np.arange(len(level), dtype=np.int32)
        self.scale: Floats = rows[1] if rows else np.ones(len(level))
        self._steepest = max(slope.item(slope.argmax()), -slope.item(slope.argmin()))
        self.has_steps = self._steepest > _SHARP_SLOPE

    @cached_property
    def _level_slope(self) -> Floats:
        return self._find_level_slope()

    def probabilities(self, rows: Ints, z: Floats, density: bool = False) -> Floats:
        x = z if self.law is None else self.law.value(z)
        dates, scale = self.dates.take(rows), self.scale.take(rows)
        return kernels.conditional(self.link, self.level, self.slope, dates, scale, x, density)

    def slopes(self, rows: Ints, z: Floats) -> Floats:
        density = self.probabilities(rows, z, density=True)
        by_name = self._level_slope[self.dates[rows]] * self.scale[rows, None]
        density *= by_name.repeat(LANES).reshape(density.shape)  # Quicker than a short broadcast.
        return density

    def integrate(self, job: Job) -> Integral:
        count = len(self.dates)
        return self.integrate_rows(job, np.array([job.error] * count), even.probe_dates(count, job))

    def integrate_rows(self, job: Job, error: Floats, probes: Ints) -> Integral:
        """The integral by row, each to its own error."""
        if self._steepest < 1e-14:
            one_node = np.zeros((len(error), 1))
            return fixed_integral(in_panels(self, one_node, one_node + 1), job)
        jumps = job.thorough and job.integrand.slack > 1
        for margin in () if job.adaptive or jumps else _MARGINS:
            if not job.integrand.smooth:
                break
            grid = self._plan(job, error * margin)
            if 0 in grid.panels.tolist():
                break
            integral = even.integrate(self, job, grid, error, probes)
            if integral and job.integrand.smooth:
                return integral
        return self._integrate_piecewise(job, error)

    def _plan(self, job: Job, error: Floats) -> Grid:
        pool, top = job.integrand.pool, job.integrand.strikes.item(-1)
        steep = max(job.payoffs.item(job.payoffs.argmax()), -job.payoffs.item(job.payoffs.argmin()))
        sizes = np.array([top, steep, pool.largest, pool.worst.max() if pool.laws else 0.0])
        law = _NORMAL_LAW if self.law is None else self.law.knots
        rows = self.level, self.slope, self.dates, self.scale
        return kernels.plan(self.link, *rows, law, pool.count, pool.loss, error, sizes)

    def _integrate_piecewise(self, job: Job, error: Floats) -> Integral:
        from cdoprice.copulas.quadrature import adaptive

        size = np.abs(self.slope)
        sharp = size > _SHARP_SLOPE
        only_steps = bool(((size > _STEP_SLOPE) | (size == 0)).all())
        if not only_steps and not 0 < sharp.sum() <= _MOST_BREAKS:
            return adaptive.integrate(self, job, error)
        x = (self.level[:, sharp] / self.slope[sharp])[self.dates] * self.scale[:, None]
        breaks = np.sort(x if self.law is None else self.law.score(x), axis=1)
        if not only_steps:
            return adaptive.integrate(self, job, error, breaks)
        edges = np.pad(breaks.clip(-9, 9), ((0, 0), (1, 1)), constant_values=(-9, 9))
        low, high = edges[:, :-1], edges[:, 1:]
        rule = in_panels(self, 0.5 * (low + high), adaptive.normal_mass(low, high))
        return fixed_integral(rule, job)

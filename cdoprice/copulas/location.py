"""The shape that the parametric copulas share: ``p = G(level * scale - slope * x)``."""

from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from cdoprice import kernels
from cdoprice.copulas.quadrature import even
from cdoprice.copulas.quadrature.plan import plan
from cdoprice.copulas.quadrature.rule import Factor, Integral, Job, fixed_integral, in_panels
from cdoprice.kernels.arrays import Floats, Ints, Link

if TYPE_CHECKING:
    from cdoprice.copulas.laws import ScoreMap

_STEP_SLOPE = 1e9
_SHARP_SLOPE = 100.0
_MOST_BREAKS = 2000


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
        self.dates, self.scale = rows or (
            np.arange(len(level), dtype=np.int32),
            np.ones(len(level)),
        )
        self._least, most = float(slope.min()), float(slope.max())
        self.monotone = self._least >= 0
        self.steepest = max(most, -self._least)
        self.has_steps = self.steepest > _SHARP_SLOPE

    @cached_property
    def _level_slope(self) -> Floats:
        return self._find_level_slope()

    def probabilities(self, rows: Ints, z: Floats, density: bool = False) -> Floats:
        x = z if self.law is None else self.law.value(z)
        dates, scale = self.dates[rows], self.scale[rows]
        return kernels.conditional(self.link, self.level, self.slope, dates, scale, x, density)

    def slopes(self, rows: Ints, z: Floats) -> Floats:
        density = self.probabilities(rows, z, density=True)
        density *= (self._level_slope[self.dates[rows]] * self.scale[rows, None])[:, :, None]
        return density

    def passage(self, margin: float) -> tuple[Floats, Floats]:
        """For each row, the range of x in which some name's argument is within ``margin`` of 0."""
        if self._least == self.steepest:
            centres, gentlest, scale = self.level, self._least, self.scale / self._least
        else:
            moving = np.abs(self.slope) > 1e-12 * self.steepest
            centres, scale = self.level[:, moving] / self.slope[moving], self.scale
            gentlest = np.abs(self.slope[moving]).min()
        low, high = centres.min(axis=1)[self.dates], centres.max(axis=1)[self.dates]
        return low * scale - margin / gentlest, high * scale + margin / gentlest

    def integrate(self, job: Job) -> Integral:
        count = len(self.dates)
        return self.integrate_rows(job, np.full(count, job.error), even.probe_dates(count))

    def integrate_rows(self, job: Job, error: Floats, probes: Ints) -> Integral:
        """The integral by row, each to its own error."""
        if self.steepest < 1e-14:
            one_node = np.zeros((len(error), 1))
            return fixed_integral(in_panels(self, one_node, one_node + 1), job)
        if job.integrand.smooth and not job.adaptive:
            for caution in (1.0, 1e-3):
                grid = plan(self, job, error * caution)
                if grid is None:
                    break
                if integral := even.integrate(self, job, grid, error, probes):
                    return integral
        return self._integrate_piecewise(job, error)

    def _integrate_piecewise(self, job: Job, error: Floats) -> Integral:
        from cdoprice.copulas.quadrature import adaptive

        size = np.abs(self.slope)
        sharp = size > _SHARP_SLOPE
        only_steps = bool(((size > _STEP_SLOPE) | (size == 0)).all())
        if not only_steps and not 0 < sharp.sum() <= _MOST_BREAKS:
            return adaptive.integrate(self, job, error)
        x = (self.level[:, sharp] / self.slope[sharp])[self.dates] * self.scale[:, None]
        breaks = np.sort(x if self.law is None else self.law.exact_score(x), axis=1)
        if not only_steps:
            return adaptive.integrate(self, job, error, breaks)
        edges = np.pad(breaks.clip(-9, 9), ((0, 0), (1, 1)), constant_values=(-9, 9))
        low, high = edges[:, :-1], edges[:, 1:]
        rule = in_panels(self, 0.5 * (low + high), adaptive.normal_mass(low, high))
        return fixed_integral(rule, job)

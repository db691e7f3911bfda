"""The factor that the parametric copulas share, in which ``p = G(level * scale - slope * x)``."""

from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from cdoprice import kernels
from cdoprice.kernels.arrays import NORMAL_LINK, Floats, Grid, Ints, Link, PayoffScales
from cdoprice.numerics.quadrature import even
from cdoprice.numerics.quadrature.rule import (
    Factor,
    Integral,
    IntegralQuery,
    integrate_fixed_rule,
    pack_into_panels,
)

if TYPE_CHECKING:
    from cdoprice.numerics.laws import ScoreMap

_STEP_SLOPE = 1e9
"""Above this slope, a name's probability is taken as a step in the factor."""
_SHARP_SLOPE = 100.0
"""Above this slope, a name's probability is steep enough to need a panel edge of its own."""
_MOST_BREAKS = 2000
_NEVER_REACHED = 1e30
_MARGINS, _MARGINS_WITH_JUMPS = (1.0, 1e-3), (2.0, 1e-3)
"""The multiples of the allowed error that the first grid, and then a second, are planned for.

An integrand that jumps is allowed a far larger error, so its first grid can be a little coarser.
"""
_NORMAL_LAW = np.empty((3, 0))


class LocationFactor(Factor):
    """A factor x that shifts every name's threshold. A high x is a good state of the economy.

    ``link`` is G, ``level`` is ``[date, name]`` and ``slope`` is ``[name]``. ``law`` maps the
    normal score z to x, or is None if x is z. ``level_slope`` returns the derivative of ``level``
    in the default probability. ``rows`` gives each row's date and scale; by default there is one
    row for each date, at scale 1.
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
        self._steepest = float(np.abs(slope).max())
        self.has_steps = self._steepest > _SHARP_SLOPE

    @cached_property
    def _level_slope(self) -> Floats:
        return self._find_level_slope()

    @cached_property
    def _pools_names(self) -> bool:
        is_compiled = kernels.BACKEND == "native" and self.link.kind == NORMAL_LINK.kind
        return is_compiled and bool(self.slope.min() == self._steepest)

    def value_at(self, z: Floats) -> Floats:
        """Return the factor x at these normal scores."""
        return z if self.law is None else self.law.value(z)

    def probabilities(self, rows: Ints, z: Floats, density: bool = False) -> Floats:
        """Return p at the nodes or, with ``density``, the density of G there."""
        x = self.value_at(z)
        dates, scale = self.dates.take(rows), self.scale.take(rows)
        return kernels.conditional(self.link, self.level, self.slope, dates, scale, x, density)

    def pooled_moments(self, rows: Ints, z: Floats, coefficients: Floats) -> Floats | None:
        """Return the moments from the compiled kernel, if G is normal and the slope is shared."""
        if not self._pools_names:
            return None
        x = self.value_at(z)
        dates, scale = self.dates.take(rows), self.scale.take(rows)
        return kernels.pooled_moments(self.level, self._steepest, dates, scale, x, coefficients)

    def slopes(self, rows: Ints, z: Floats) -> Floats:
        density = self.probabilities(rows, z, density=True)
        by_name = self._level_slope[self.dates[rows]] * self.scale[rows, None]
        density *= by_name[:, :, None]
        return density

    def on_rows_of(self, other: Factor) -> Factor:
        assert isinstance(other, LocationFactor)
        rows = other.dates, other.scale
        return LocationFactor(
            self.link, self.level, self.slope, self._find_level_slope, self.law, rows
        )

    def integrate(self, request: IntegralQuery) -> Integral:
        count = len(self.dates)
        return self.integrate_rows(
            request, np.full(count, request.allowed_error), even.probe_dates(count, request)
        )

    def integrate_rows(
        self, request: IntegralQuery, error: Floats, probes: Ints, summed: bool = False
    ) -> Integral:
        """Return the integral of each row, to within ``error[row]``.

        The even rule is tried first, on two grids in turn. The adaptive rule takes over if both
        fail their check, or if the integrand is not smooth.
        """
        if self._steepest < 1e-14:
            one_node = np.zeros((len(error), 1))
            return integrate_fixed_rule(pack_into_panels(self, one_node, one_node + 1), request)
        has_jumps = request.integrand.error_multiple > 1
        if request.adaptive or (request.thorough and has_jumps):
            return self._integrate_piecewise(request, error)
        for margin in _MARGINS_WITH_JUMPS if has_jumps else _MARGINS:
            if not request.integrand.smooth:
                break
            grid = self._plan(request, error * margin)
            if not grid.panels.all():
                break
            integral = even.integrate(self, request, grid, error, probes, summed)
            if integral and request.integrand.smooth:
                return integral
        return self._integrate_piecewise(request, error)

    def _plan(self, request: IntegralQuery, error: Floats) -> Grid:
        """Return an even grid for each row: see ``kernels.twins.grid``."""
        pool = request.integrand.pool
        scales = PayoffScales(
            top_strike=request.integrand.strikes[-1] if pool.rises else _NEVER_REACHED,
            steepness=np.abs(request.payoffs).max(),
            largest_loss=pool.largest,
            recovery_variance=pool.recovery_variance,
        )
        law = _NORMAL_LAW if self.law is None else self.law.knots
        rows = self.level, self.slope, self.dates, self.scale
        return kernels.plan(self.link, *rows, law, pool.count, pool.loss, error, scales)

    def _integrate_piecewise(self, request: IntegralQuery, error: Floats) -> Integral:
        """Integrate adaptively, with a panel edge wherever a name's probability is nearly a step.

        If every name's is a true step, as at a correlation of 1, the integrand is constant between
        the steps, and the integral is an exact sum.
        """
        from cdoprice.numerics.quadrature import adaptive

        size = np.abs(self.slope)
        sharp = size > _SHARP_SLOPE
        only_steps = bool(((size > _STEP_SLOPE) | (size == 0)).all())
        if not only_steps and not 0 < sharp.sum() <= _MOST_BREAKS:
            return adaptive.integrate(self, request, error)
        x = (self.level[:, sharp] / self.slope[sharp])[self.dates] * self.scale[:, None]
        breaks = np.sort(x if self.law is None else self.law.score(x), axis=1)
        if not only_steps:
            return adaptive.integrate(self, request, error, breaks)
        edges = np.pad(breaks.clip(-9, 9), ((0, 0), (1, 1)), constant_values=(-9, 9))
        low, high = edges[:, :-1], edges[:, 1:]
        rule = pack_into_panels(self, 0.5 * (low + high), adaptive.normal_mass(low, high))
        return integrate_fixed_rule(rule, request)

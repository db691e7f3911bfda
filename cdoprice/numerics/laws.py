"""Laws known by their density, tabulated so that the kernels can evaluate and invert them.

The distribution function comes from Simpson's rule, summed inward from each tail, and is a cubic
between knots. It is good to about 1e-8, and to about 1e-6 of a thin tail.
"""

from collections.abc import Callable
from functools import cached_property
from math import inf, log, sqrt

import numpy as np

from cdoprice import kernels
from cdoprice.kernels.arrays import CELLS_PER_OCTAVE, LANES, TABLE_KIND, Floats, Link

_MOST_OCTAVES = 80
_SIDES = np.array([[-1.0], [1.0]])


def normal_pdf(z: Floats) -> Floats:
    """Return the standard normal density."""
    return np.asarray(np.exp(-0.5 * z * z) / sqrt(2 * np.pi))


class ScoreMap:
    """A variable x as a rising function of its normal score z, which is ``Phi^-1(P(X < x))``.

    It is cubic between knots, at which its value and slope are known.
    """

    def __init__(self, scores: Floats, values: Floats, slopes: Floats) -> None:
        self.knots = np.array([scores, values, slopes])

    def value(self, z: Floats) -> Floats:
        """Return x at each score."""
        return np.asarray(kernels.spline(self.knots, z)[0])

    def slope(self, z: Floats) -> Floats:
        """Return dx/dz at each score."""
        return np.asarray(kernels.spline(self.knots, z)[1])

    def score(self, x: Floats) -> Floats:
        """Return the score of each x, by Newton's method."""
        scores, values, _ = self.knots
        x = x.clip(values[0], values[-1])
        z = np.interp(x, values, scores)
        for _ in range(3):
            value, slope = kernels.spline(self.knots, z)
            z = z - (value - x) / slope
        return np.asarray(z)


def _hermite_cubics(values: Floats, slopes: Floats, widths: Floats) -> Floats:
    """Return the cubics with these values and slopes at the cells' ends: ``[power, ..., cell]``."""
    left, right = slopes[..., :-1], slopes[..., 1:]
    chord = (values[..., 1:] - values[..., :-1]) / widths
    curvature = (left + right - 2 * chord) / widths
    return np.array(
        [values[..., :-1], left, (chord - left) / widths - curvature, curvature / widths]
    )


class Law:
    """The tabulated law of a variable ``centre + unit * Y``.

    Y's density is proportional to ``density``, and has its bulk within 1 of 0. Each doubling of
    ``1 + |y|``, an octave, has the same number of cells, so that heavy tails need few of them.
    """

    def __init__(self, density: Callable[[Floats], Floats], unit: float, centre: float = 0) -> None:
        self.unit, self.centre = unit, centre
        octave_starts = 2.0 ** np.arange(_MOST_OCTAVES)
        octave_mass = (density(_SIDES * (octave_starts - 1)) * octave_starts).max(axis=0)
        octaves = min(
            int(np.flatnonzero(octave_mass > 1e-19 * octave_mass[0])[-1]) + 1, _MOST_OCTAVES
        )
        half_cells = 1 + np.arange(2 * CELLS_PER_OCTAVE) / (2 * CELLS_PER_OCTAVE)
        points = np.append(octave_starts[:octaves, None] * half_cells, 2.0**octaves) - 1
        heights = density(_SIDES * points)
        self._knots, self._heights = points[::2], heights[:, ::2]
        self._widths = self._knots[1:] - self._knots[:-1]
        cells = (heights[:, :-1:2] + 4 * heights[:, 1::2] + heights[:, 2::2]) * self._widths / 6
        self._tails = np.zeros_like(self._heights)
        self._tails[:, :-1] = cells[:, ::-1].cumsum(axis=1)[:, ::-1]
        total = self._tails[:, 0].sum()
        self._tails, self._heights = self._tails / total, self._heights / total

    @cached_property
    def link(self) -> Link:
        """Y's distribution function, as the table that the kernels read."""
        cubics = _hermite_cubics(self._tails, -self._heights, self._widths)
        cubics[:, 1] *= -1
        cubics[0, 1] += 1
        return Link(TABLE_KIND, np.ascontiguousarray(cubics.reshape(4, -1).T))

    @cached_property
    def quantiles(self) -> ScoreMap:
        """Y as a function of its normal score."""
        scores = kernels.normal_quantile(self._tails) * -_SIDES
        z, y, heights, tails = (
            np.concatenate([pair[0, ::-1], pair[1, 1:]])
            for pair in (scores, _SIDES * self._knots, self._heights, self._tails)
        )
        kept = tails > 2e-19
        return ScoreMap(z[kept], y[kept], normal_pdf(z[kept]) / heights[kept])

    def cdf(self, y: Floats, density: bool = False) -> Floats:
        """Return Y's distribution function at y or, with ``density``, its density."""
        level = np.zeros((1, 1))
        x = np.zeros(-(-y.size // LANES) * LANES)
        x[: y.size] = y.ravel()
        panels = len(x) // LANES
        dates_scales_nodes = np.zeros(panels, np.int32), np.ones(panels), x.reshape(-1, LANES)
        out = kernels.conditional(self.link, level, -np.ones(1), *dates_scales_nodes, density)
        return out.ravel()[: y.size].reshape(y.shape)


def student_law(dof: float) -> Law:
    """Return Student's t law with its usual scale. An infinite ``dof`` gives the normal law."""
    if dof == inf:
        return Law(normal_pdf, 1.0)
    return Law(lambda y: np.exp(-0.5 * (dof + 1) * np.log1p(y * y / dof)), 1.0)


def log_gamma_law(shape: float) -> Law:
    """Return the law of the logarithm of a gamma variable with this shape and a scale of 1."""
    unit = min(1 / sqrt(shape), 1.0)
    centre = log(max(shape, 1.0))
    peak = max(shape, 1.0)

    def density(y: Floats) -> Floats:
        x = np.minimum(unit * y, 7)
        return np.asarray(np.exp(shape * x - peak * np.expm1(x)))

    return Law(density, unit, centre)


def student_scale(dof: float, z: Floats) -> Floats:
    """Return S at these normal scores, where ``dof S^2`` is chi-squared."""
    law = log_gamma_law(dof / 2)
    return np.asarray(np.exp(0.5 * (law.centre + law.unit * law.quantiles.value(z) - log(dof / 2))))

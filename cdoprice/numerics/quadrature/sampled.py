"""The factor of copulas with many common factors, which are integrated on sampled points.

Names fall into groups, each with a normal common term Y. Given those and a common scale S,

    p = Phi(level * S - slope * Y[group])

``sobol.py`` gives the points, in batches whose spread is the standard error.
"""

from collections.abc import Callable
from functools import cached_property, lru_cache
from math import inf
from typing import NamedTuple

import numpy as np

from cdoprice import kernels
from cdoprice.kernels.arrays import LANES, Floats, Ints
from cdoprice.numerics.laws import student_scale
from cdoprice.numerics.quadrature.rule import (
    Factor,
    Integral,
    IntegralQuery,
    Rule,
    check_work_limit,
)
from cdoprice.numerics.quadrature.sobol import BATCHES, sample_factors

_MOST_VALUES = 2**22
"""The limit on the number of points times the number of groups."""
_remembered_sample = lru_cache(maxsize=4)(sample_factors)
"""Risk and calibration price many copulas on the same points."""


class Sampling(NamedTuple):
    """How a copula spends the ``paths`` that a deal asks for.

    It gets at most one point for every ``paths_per_point``. With ``widened``, the tails of the
    first factor and of S are sampled more often than they occur. Fewer ``batches`` give a smaller
    error on the same number of points, but a rougher estimate of it.
    """

    paths_per_point: int
    widened: bool
    batches: int = BATCHES


class Draws(NamedTuple):
    """The points in panels, batch after batch: Y is ``common[panel, group, lane]``.

    ``scale`` is S. It and the ``weights``, which add up to 1, are ``[panel, lane]``.
    """

    common: Floats
    scale: Floats
    weights: Floats


class CommonTerms:
    """The joint law of ``Y = root[group, factor] @ X``, and of S, where ``dof S^2`` is chi-squared.

    The X are independent standard normals, in order of importance.
    """

    def __init__(self, root: Floats, dof: float, sampling: Sampling) -> None:
        self.root, self.dof, self.sampling = root, dof, sampling
        self._draws: dict[tuple[int, int], Draws] = {}

    def draw(self, paths: int, seed: int) -> Draws:
        """Return Y and S at the points. Laws of the same shape get the same values of X."""
        if (paths, seed) not in self._draws:
            (groups, factors), has_scale = self.root.shape, int(self.dof < inf)
            paths_per_point, widened, batches = self.sampling
            points = min(paths // paths_per_point, _MOST_VALUES // groups)
            leading = 1 + has_scale if widened else 0
            sample = _remembered_sample(has_scale + factors, points, seed, leading, batches)
            normals = sample.normals.reshape(-1, LANES, has_scale + factors).swapaxes(1, 2)
            weights = sample.weights.reshape(-1, LANES) / batches
            scale = student_scale(self.dof, normals[:, 0]) if has_scale else np.ones(weights.shape)
            common = np.ascontiguousarray(self.root @ normals[:, has_scale:])
            self._draws[paths, seed] = Draws(common, np.ascontiguousarray(scale), weights)
        return self._draws[paths, seed]


class SampledFactor(Factor):
    """The names' probabilities at sampled points. A node's z is the index of its point.

    ``level`` is ``[date, name]``, and ``slope`` and ``group`` are ``[name]``. ``level_slope``
    returns the derivative of ``level`` in the default probability. ``sample`` is the number of
    paths and the seed, which ``integrate`` takes from its request.
    """

    def __init__(
        self,
        terms: CommonTerms,
        level: Floats,
        slope: Floats,
        group: Ints,
        level_slope: Callable[[], Floats],
        sample: tuple[int, int] = (0, 0),
    ) -> None:
        self._terms, self._level, self._slope, self._group = terms, level, slope, group
        self._find_level_slope, self._sample = level_slope, sample
        self.dates, self.names = np.arange(len(level), dtype=np.int32), len(slope)

    @cached_property
    def _level_slope(self) -> Floats:
        return self._find_level_slope()

    def _on_sample(self, sample: tuple[int, int]) -> "SampledFactor":
        return SampledFactor(
            self._terms, self._level, self._slope, self._group, self._find_level_slope, sample
        )

    def _draws_at(self, z: Floats) -> tuple[Floats, Floats]:
        """Return S and Y at these panels of nodes."""
        draws, panels = self._terms.draw(*self._sample), z[:, 0].astype(int) // LANES
        return draws.scale.take(panels, axis=0), draws.common.take(panels, axis=0)

    def probabilities(self, rows: Ints, z: Floats) -> Floats:
        scale, common = self._draws_at(z)
        return kernels.grouped_conditional(
            self._level, self._slope, self._group, rows, scale, common
        )

    def slopes(self, rows: Ints, z: Floats) -> Floats:
        scale, common = self._draws_at(z)
        density = kernels.grouped_conditional(
            self._level, self._slope, self._group, rows, scale, common, density=True
        )
        density *= self._level_slope[rows, :, None]
        density *= scale[:, None]
        return density

    def on_rows_of(self, other: Factor) -> Factor:
        assert isinstance(other, SampledFactor)
        return self._on_sample(other._sample)

    def integrate(self, request: IntegralQuery) -> Integral:
        sample, dates = (request.paths if request.checked else 0, request.seed), len(self.dates)
        weights = self._terms.draw(*sample).weights
        operations = dates * weights.size * request.integrand.cost * request.passes
        check_work_limit(operations, "the method stein, fewer paths or fewer loss dates")
        z = np.arange(weights.size, dtype=float).reshape(weights.shape)
        rows = self.dates.repeat(len(z))
        rule = Rule(
            self._on_sample(sample), rows, np.tile(z, (dates, 1)), np.tile(weights, (dates, 1))
        )
        sums = rule.run(request)
        count = self._terms.sampling.batches
        by_date = sums.reshape(dates, count, -1, sums.shape[1]).sum(axis=2)
        batches = count * by_date.swapaxes(0, 1)
        return Integral(batches.mean(axis=0), (rule,), batches=batches)

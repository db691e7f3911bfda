"""Integrate ``min(M(z), K)``, for a smooth M that falls as the factor's score z rises.

The integrand's one kink is at the root r of ``M(r) = K``, so

    E min(M, K) = K Phi(r) + integral from r upwards of M(z) phi(z) dz

M is known at Chebyshev's points. Fixed matrices take it and that integral to a fine, even grid, on
which the roots are found.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial.chebyshev import chebpts1, chebvander
from numpy.polynomial.legendre import leggauss

from cdoprice import kernels
from cdoprice.kernels.arrays import Floats

NODE_COUNTS = (40, 80, 160)
"""The sizes of rule to try in turn. Each fills whole panels."""
RELATIVE_ERROR = 1e-8
"""The error that the fine grid and the cut tails leave, as a share of the strike."""
_REACH = 6.0
_STEPS_PER_NODE = 12


class Capped(NamedTuple):
    """``E min(M, K)``, with the root and the rate at which M falls there: all ``[row, strike]``."""

    values: Floats
    roots: Floats
    fall: Floats


class CappedRule:
    """The rule on ``count`` nodes. Its methods take M at the ``nodes``, as ``[row, node]``.

    ``weights`` integrate a smooth function at the nodes against the normal density.
    """

    def __init__(self, count: int) -> None:
        self.nodes = _REACH * chebpts1(count)
        to_series = np.linalg.inv(chebvander(self.nodes / _REACH, count - 1)).T

        def interpolation(z: Floats) -> Floats:
            return np.asarray(to_series @ chebvander(z / _REACH, count - 1).T)

        def density(z: Floats) -> Floats:
            return np.asarray(np.exp(-0.5 * z * z) / np.sqrt(2 * np.pi))

        grid, step = np.linspace(-_REACH, _REACH, _STEPS_PER_NODE * count, retstep=True)
        in_cells = np.zeros((count, len(grid)))
        for node, weight in zip(*leggauss(3), strict=True):
            z = grid[:-1] + step * (1 + node) / 2
            in_cells[:, :-1] += interpolation(z) * density(z) * weight * step / 2
        self._step, self._density = float(step), density(grid)
        self._to_last_terms = to_series[:, -3:].copy()
        self._to_grid = interpolation(grid)
        self._to_upper_integrals = in_cells[:, ::-1].cumsum(axis=1)[:, ::-1].T.copy()
        self.weights = self._to_upper_integrals[0]

    def interpolation_error(self, means: Floats) -> float:
        """Return an estimate of the error in M between the nodes: its series' last terms."""
        return float(np.abs(means @ self._to_last_terms).max())

    def integrate(self, means: Floats, strikes: Floats) -> Capped:
        """Return the integrals at these ascending strikes. Roots are held within the reach."""
        on_grid, size = means @ self._to_grid, len(self._density)
        rows = np.arange(len(means))[:, None]
        # Each row is moved below the last, so that one search finds every root's cell.
        shifts = rows * (2 * float(means.max() + strikes[-1]))
        after = (shifts - on_grid).ravel().searchsorted(shifts - strikes)
        cell = np.minimum(np.maximum(after - (rows * size + 1), 0), size - 2)
        ends = np.array([cell, cell + 1])
        mean_at_ends = on_grid.take(ends + rows * size)
        drop = np.maximum(mean_at_ends[0] - mean_at_ends[1], 1e-100)
        t = np.minimum(np.maximum((mean_at_ends[0] - strikes) / drop, 0), 1)
        roots = self._step * (cell + t) - _REACH
        # The upper integral's slope is -M phi, so a cubic through the cell's ends gives it at r.
        left, right = np.vecdot(self._to_upper_integrals.take(ends, axis=0), means[:, None])
        chord = right - left
        left_bend, right_bend = self._step * mean_at_ends * self._density.take(ends) + chord
        upper = left + t * (chord + (1 - t) * (t * right_bend - (1 - t) * left_bend))
        return Capped(strikes * kernels.normal_cdf(roots) + upper, roots, drop / self._step)


@cache
def capped_rule(count: int) -> CappedRule:
    """Return the rule on this many nodes, which depends on no deal and so is built once."""
    return CappedRule(count)

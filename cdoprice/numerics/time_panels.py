"""Represent a function of time by its values at a few dates, as a polynomial on each panel.

An expected loss is very smooth in the square root of the time since its clock started, so each
panel has Gauss-Lobatto nodes in ``x = sqrt(t - origin)``. Its integrals are then good to about
twice the polynomial's degree. The function is 0 at time 0.
"""

from collections.abc import Iterable, Iterator
from functools import cache
from math import ceil, sqrt
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from cdoprice.kernels.arrays import Floats

_HIGHEST_ORDER = 12


class _Basis(NamedTuple):
    """The nodes and matrices for polynomials of one degree, on the range from -1 to 1.

    Each matrix takes the values at ``nodes`` to coefficients: of the Legendre polynomials, of the
    powers, and of the powers in the derivative. ``weights`` take them to their integral.
    """

    nodes: Floats
    weights: Floats
    to_legendre: Floats
    to_powers: Floats
    to_slope: Floats
    gauss_nodes: Floats
    gauss_weights: Floats


@cache
def _basis(order: int) -> _Basis:
    """Return the basis on the Gauss-Lobatto nodes for polynomials of this degree."""
    inner = np.sort(legendre.Legendre.basis(order).deriv().roots().real)
    nodes = np.concatenate([[-1], inner, [1]])
    powers = np.linalg.inv(np.vander(nodes, increasing=True))
    to_legendre = np.linalg.inv(legendre.legvander(nodes, order))
    return _Basis(
        nodes,
        2 * to_legendre[0],
        to_legendre,
        powers,
        powers[1:] * np.arange(1, order + 1)[:, None],
        *legendre.leggauss(order // 2 + 2),
    )


@cache
def _integration(order: int) -> tuple[Floats, Floats]:
    """Return Gauss nodes, and the matrix that integrates a slope there up to each Lobatto node."""
    nodes = legendre.leggauss(order)[0]
    integrals = legendre.legint(np.linalg.inv(legendre.legvander(nodes, order - 1)), lbnd=-1)
    return nodes, np.asarray(legendre.legvander(_basis(order).nodes, order) @ integrals, float)


def _powers(y: Floats, count: int) -> Floats:
    """Return the first ``count`` powers of y, from the power 0, as ``[y, power]``."""
    factors = y.repeat(count).reshape(-1, count)
    factors[:, 0] = 1
    return factors.cumprod(axis=1)


class Panel(NamedTuple):
    """A stretch of time on which the function is one polynomial in ``sqrt(t - origin)``.

    ``order`` is the polynomial's degree, and also the number of nodes after ``start``. A *place* y
    in the panel runs from -1 at its start to 1 at its end.
    """

    start: float
    end: float
    origin: float
    order: int

    @property
    def _middle_and_radius(self) -> tuple[float, float]:
        """The panel's middle and half its width, in ``sqrt(t - origin)``."""
        low, high = sqrt(self.start - self.origin), sqrt(self.end - self.origin)
        return (high + low) / 2, (high - low) / 2

    def times(self, y: Floats) -> Floats:
        """Return the time at each place y."""
        middle, radius = self._middle_and_radius
        return self.origin + (middle + radius * y) ** 2

    def pace(self, y: Floats) -> Floats:
        """Return dt/dy at each place y."""
        middle, radius = self._middle_and_radius
        return 2 * radius * (middle + radius * y)

    def places(self, times: Floats) -> Floats:
        """Return the place y of each time."""
        middle, radius = self._middle_and_radius
        return np.asarray((np.sqrt(times - self.origin) - middle) / radius)

    def refined(self) -> Iterator["Panel"]:
        """Yield this panel at a higher order or, if it has the highest, its two parts."""
        if self.order < _HIGHEST_ORDER:
            yield self._replace(order=min(ceil(1.5 * self.order), _HIGHEST_ORDER))
            return
        split = float(self.times(np.array(-0.4 if self.start == self.origin else 0.0)))
        yield self._replace(end=split, order=8)
        yield self._replace(start=split, order=8)


class TimePanels:
    """Consecutive panels from time 0. ``times`` holds all their nodes except 0 itself."""

    def __init__(self, panels: list[Panel]) -> None:
        self.panels = panels
        self._columns = []
        self.times: Floats = np.empty(sum(panel.order for panel in panels))
        done = 0
        for panel in panels:
            self._columns.append(slice(done, done + panel.order + 1))
            self.times[done : done + panel.order] = panel.times(_basis(panel.order).nodes[1:])
            done += panel.order
            self.times[done - 1] = panel.end

    def increments(self, breaks: Floats) -> tuple[Floats, Floats]:
        """Return times t and a matrix M that give the integral of ``w df``.

        The integral is ``w(t) @ M @ f(self.times)``, for any w that is smooth between the ascending
        ``breaks``.
        """
        times, blocks = [], []
        for panel, columns in zip(self.panels, self._columns, strict=True):
            basis = _basis(panel.order)
            inside = breaks[(breaks > panel.start) & (breaks < panel.end)]
            edges = np.concatenate([[-1], panel.places(inside), [1]])[:, None]
            radius = (edges[1:] - edges[:-1]) / 2
            y = (edges[:-1] + radius * (1 + basis.gauss_nodes)).ravel()
            block = np.zeros((len(y), len(self.times) + 1))
            block[:, columns] = _powers(y, panel.order) @ basis.to_slope
            blocks.append(block * (radius * basis.gauss_weights).reshape(-1, 1))
            times.append(panel.times(y))
        return np.concatenate(times), np.concatenate(blocks)[:, 1:]

    def interpolation(self, times: Floats) -> Floats:
        """Return the matrix from the values at the nodes to those at these ascending times."""
        matrix, done = np.zeros((len(times), len(self.times) + 1)), 0
        for panel, columns in zip(self.panels, self._columns, strict=True):
            stop = int(times.searchsorted(panel.end + 1e-12))
            powers = _powers(panel.places(times[done:stop]), panel.order + 1)
            matrix[done:stop, columns], done = powers @ _basis(panel.order).to_powers, stop
        return matrix[:, 1:]

    def integral_weights(self) -> Floats:
        """Return the weights on the values at ``times`` that give the function's integral."""
        weights = np.zeros(len(self.times) + 1)
        for panel, columns in zip(self.panels, self._columns, strict=True):
            # The Lobatto rule is exact for the polynomial times the pace, which is linear.
            basis = _basis(panel.order)
            weights[columns] += basis.weights * panel.pace(basis.nodes)
        return weights[1:]

    def antiderivative(self) -> tuple[Floats, Floats]:
        """Return times in the panels, and the matrix from the slopes there to the nodes' values."""
        times, matrix = [], np.zeros((len(self.times) + 1, len(self.times)))
        for panel, columns in zip(self.panels, self._columns, strict=True):
            y, to_values = _integration(panel.order)
            times.append(panel.times(y))
            slope_columns = slice(columns.start, columns.stop - 1)
            matrix[columns, slope_columns] = to_values * panel.pace(y)
            matrix[columns.stop :, slope_columns] = matrix[columns.stop - 1, slope_columns]
        return np.concatenate(times), matrix[1:]

    def errors(self, values: Floats) -> Floats:
        """Estimate the error in the integral of ``values[time, function]``: ``[panel, function]``.

        Let A be the norm of a panel's last two Legendre coefficients, and B that of the two before.
        The terms left out are assumed to go on falling at the same rate, so that

            error = (end - start) A (A / max(A, B))^k,  where k = min(1 + order / 8, 2.25)

        A low order says less about that rate, so its k is smaller. This is an estimate, not a
        bound.
        """
        values = np.concatenate([np.zeros((1, values.shape[1])), values])
        errors = np.empty((len(self.panels), values.shape[1]))
        for index, (panel, columns) in enumerate(zip(self.panels, self._columns, strict=True)):
            squares = (_basis(panel.order).to_legendre[-4:] @ values[columns]) ** 2
            earlier, last = squares[::2] + squares[1::2]
            fall = last / (np.maximum(earlier, last) + 1e-300)
            errors[index] = (
                (panel.end - panel.start)
                * np.sqrt(last)
                * fall ** min(0.5 + panel.order / 16, 1.125)
            )
        return errors

    def refined(self, rough: Iterable[bool]) -> "TimePanels":
        """Return new panels, in which each that is flagged as ``rough`` has been refined."""
        pairs = zip(self.panels, rough, strict=True)
        return TimePanels([new for old, r in pairs for new in (old.refined() if r else [old])])

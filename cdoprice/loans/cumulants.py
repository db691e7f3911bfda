"""The cumulants of a tape's loss L and of L + P, given the factors.

Given the factors, both are sums of independent terms, one for each borrower, so their cumulants
add up. A sector's part depends on its own factor alone, and on Student's scale. It is tabulated
once, and a point then costs one look-up a sector, however many loans there are.

The moments are those of the random loss of El Karoui, Jiao and Kurtz (2008), section 3.3. Within a
short step of time, a linear loan's balance is taken at the middle of the step.
"""

from math import ceil, inf
from typing import NamedTuple

import numpy as np

from cdoprice import kernels
from cdoprice.kernels.arrays import INTERPOLATION_NODES, LANES, Floats, Ints
from cdoprice.kernels.threads import map_in_order
from cdoprice.loans.latent import FACTOR_RANGE, FactorPoints, LatentLaw
from cdoprice.loans.pool import LoanPool
from cdoprice.loans.query import TapeQuery
from cdoprice.numerics.piecewise import time_in_pieces

_LONGEST_STEP = 0.26
_FACTOR_STEP, _SCALE_STEP = 0.2, 0.15
"""The tables' spacings, in standard deviations of a borrower's own part of its latent variable.

They keep the interpolation's error in a break-even to about one part in 100,000.
"""
_MOST_FACTOR_NODES = 3_000
_MOST_TABLE_VALUES = 25_000_000
_LOAN_STEPS_AT_ONCE = 50_000
_POINT_VALUES_AT_ONCE = 64_000


class Grid(NamedTuple):
    """The nodes of the tables: even in the factor, and even in ``asinh(scale / scale_unit)``."""

    z: Floats
    stretched_scales: Floats
    scale_unit: float

    @property
    def size(self) -> int:
        return len(self.z) * len(self.stretched_scales)

    def nodes(self) -> tuple[Floats, Floats]:
        """Return the factor and the scale at every node, one scale after another."""
        scales = self.scale_unit * np.sinh(self.stretched_scales)
        return np.tile(self.z, len(scales)), scales.repeat(len(self.z))

    def places(self, points: FactorPoints) -> tuple[Floats, Floats]:
        """Return the fractional index of each point's factors, and that of its scale."""
        stretched = np.arcsinh(points.scale / self.scale_unit)
        by_scale = np.interp(stretched, self.stretched_scales[[0, -1]], [0, 1])
        by_factor = (points.z - self.z[0]) / (self.z[1] - self.z[0])
        return by_factor, by_scale * (len(self.stretched_scales) - 1)


def count_columns(query: TapeQuery) -> int:
    """Return the number of *columns*, in which the two sums are laid side by side.

    They hold L at each date, then L + P at each date, and then zeros up to a multiple of ``LANES``.
    """
    return LANES * ceil(2 * len(query.times) / LANES)


def step_ends(pool: LoanPool, times: Floats) -> Floats:
    """Return the times, with more between them if a linear loan's balance moves too far in one."""
    if not pool.linear.any():
        return times
    starts = np.append(0.0, times[:-1])
    parts = np.ceil((times - starts) / _LONGEST_STEP).astype(int)
    inner = [np.linspace(*step)[1:-1] for step in zip(starts, times, parts + 1, strict=True)]
    # The factors tilt the time of a default most in the first step.
    early = times[0] / parts[0] * np.array([0.25, 0.5])
    return np.sort(np.concatenate([times, early, *inner]))


def choose_grid(query: TapeQuery, scales: Floats) -> Grid | None:
    """Return a grid that covers these scales, or None if the tables would be too large."""
    factors = query.factors
    loading = float(np.abs(factors.loading).max())
    own_sd = max(1 - loading**2, 1e-12) ** 0.5
    factor_nodes = max(ceil(2 * FACTOR_RANGE * loading / own_sd / _FACTOR_STEP), 16)
    unit, low, high, scale_nodes = 1.0, np.arcsinh(1.0), np.arcsinh(1.0), 1
    if factors.dof < inf:
        # A threshold c makes p vary with the scale over 1 / |c|, and over longer spans beyond that.
        least = query.pool.hazards.integrated(query.times[:1]).min()
        unit = own_sd / max(
            -float(LatentLaw(factors.dof).threshold(np.maximum([least], 1e-8))[0]), 1
        )
        low, high = np.arcsinh(np.array([0.999 * scales.min(), 1.001 * scales.max()]) / unit)
        scale_nodes = ceil((high - low) / (_SCALE_STEP * own_sd)) + INTERPOLATION_NODES
    values = len(factors.root) * factor_nodes * scale_nodes * 6 * len(query.times)
    if factor_nodes > _MOST_FACTOR_NODES or values > _MOST_TABLE_VALUES:
        return None
    z = np.linspace(-FACTOR_RANGE, FACTOR_RANGE, factor_nodes)
    return Grid(z, np.linspace(low, high, scale_nodes), unit)


class CumulantTable:
    """Each sector's cumulants on a grid. ``block`` is a number of points that suits the cache."""

    def __init__(self, query: TapeQuery, grid: Grid) -> None:
        self._query, self._grid, self._law = query, grid, LatentLaw(query.factors.dof)
        self._ends, dates = step_ends(query.pool, query.times), len(query.times)
        sectors, columns = len(query.factors.root), count_columns(query)
        self.block = max(_POINT_VALUES_AT_ONCE // (3 * columns), LANES)
        table = np.zeros((sectors, grid.size, 3, columns))
        chunks, steps = self._chunks(), self._ends.searchsorted(query.times)
        sums = map_in_order(self._sum_over_borrowers, chunks, query.settings.threads)
        for borrowers, cumulants in zip(chunks, sums, strict=True):
            by_node = cumulants[steps].transpose(3, 2, 1, 0).reshape(grid.size, 3, -1)
            table[query.factors.sector[borrowers[0]], :, :, : 2 * dates] += by_node
        table[0, :, 0, dates : 2 * dates] += query.pool.scheduled_balance(query.times)
        by_panel = table.reshape(sectors, grid.size, 3, -1, LANES).swapaxes(2, 3)
        self._table = np.ascontiguousarray(by_panel).reshape(sectors, -1, len(grid.z), 3 * columns)

    def at(self, points: FactorPoints) -> Floats:
        """Return the mean, the variance and the third moment: ``[point, panel, 3, lane]``."""
        sums = kernels.sector_sums(self._table, *self._grid.places(points))
        return sums.reshape(len(sums), -1, 3, LANES)

    def _chunks(self) -> list[Ints]:
        """Return the borrowers in small groups, each within one sector."""
        pool, sector = self._query.pool, self._query.factors.sector
        size = ceil(_LOAN_STEPS_AT_ONCE / len(self._ends) * pool.borrowers / len(pool.balance))
        members = [np.flatnonzero(sector == each) for each in np.unique(sector)]
        return [part for each in members for part in np.split(each, range(size, len(each), size))]

    def _sum_over_borrowers(self, borrowers: Ints) -> Floats:
        """Return ``kernels.loan_cumulants`` of these borrowers, at every node."""
        pool, ends = self._query.pool, self._ends
        counts = pool.first_loan[borrowers + 1] - pool.first_loan[borrowers]
        first = np.append(0, counts.cumsum()).astype(np.int32)
        loans = np.arange(first[-1]) + (pool.first_loan[borrowers] - first[:-1]).repeat(counts)
        column, rates = loans[:, None], pool.hazards.rates[pool.borrower[loans]]
        maturity, knots = pool.maturity[column], pool.hazards.knots
        to_maturity = time_in_pieces(knots, np.minimum(pool.maturity[loans], ends[-1])) * rates
        to_ends = rates @ time_in_pieces(knots, ends).T
        intensity = np.where(ends <= maturity, to_ends, to_maturity.sum(axis=1, keepdims=True))
        starts = np.append(0.0, ends[:-1])
        middles = (starts + np.minimum(ends, maturity)) / 2
        return kernels.loan_cumulants(
            first,
            self._query.factors.loading[borrowers],
            self._law.threshold(intensity),
            pool.lgd[column] * pool.balances(middles, column) * (starts < maturity),
            np.add.reduceat(pool.balances(ends, column), first[:-1]),
            *self._grid.nodes(),
        )

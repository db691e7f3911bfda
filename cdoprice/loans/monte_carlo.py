"""The method ``monte-carlo`` on a tape: it simulates default times, and the waterfall on each path.

It shares no code with the other methods, and so checks them. The random numbers depend only on the
seed, the path and the borrower or factor, so moved inputs and other dates meet the same draws.
"""

from functools import lru_cache
from math import ceil, inf

import numpy as np

from cdoprice import kernels
from cdoprice.copulas.sector_factors import SectorFactors
from cdoprice.kernels.arrays import (
    HAZARD_CELLS_PER_OCTAVE,
    LANES,
    Floats,
    Ints,
    PathBorrowers,
    PathLoans,
    Waterfall,
)
from cdoprice.kernels.threads import map_in_order
from cdoprice.loans.path_controls import apply_controls
from cdoprice.loans.query import BaseTranches, TapeQuery
from cdoprice.numerics.quadrature.rule import check_work_limit

_BATCH_VALUES = 2_000_000
_FEWEST_BATCHES, _MOST_BATCHES = 16, 200
_BLOCK_OPERATIONS = 2e8
_BLOCK_VALUES = 500_000
_TILE, _MOST_TILES = 64, 128
"""A block of paths is a number of the kernel's tiles."""
_OCTAVES = 40
"""The table reaches latent variables of 2 to this power, which Cauchy's law passes once in 1e12."""
_GAUSSIAN_DOF = 1e12


def estimate(query: TapeQuery) -> BaseTranches:
    """Return the base tranches' mean state in each batch of paths, after control variates."""
    return apply_controls(query, *simulate_batches(query))


def simulate_batches(query: TapeQuery) -> Floats:
    """Return the mean lost and outstanding amounts, as ``[2, batch, date, point + 1]``.

    The extra point is the pool itself. Each round adds one path to every batch, so the number of
    paths rounds up to fill the last.
    """
    settings, dates, columns = query.settings, len(query.times), len(query.points) + 1
    most = min(max(_BATCH_VALUES // (dates * columns), _FEWEST_BATCHES), _MOST_BATCHES)
    rounds = ceil(settings.paths / (most - most % LANES))
    batches = LANES * ceil(settings.paths / rounds / LANES)
    paths, operations = rounds * batches, _operations_per_path(query)
    check_work_limit(paths * operations * settings.passes)
    values = max(dates, columns, *query.factors.root.shape)
    tiles = min(_BLOCK_OPERATIONS / operations, _BLOCK_VALUES / values) / _TILE
    size = _TILE * min(ceil(tiles), _MOST_TILES)
    inputs = _borrowers(query), _loans(query), _waterfall(query)

    def simulate(first: int) -> Floats:
        path_rounds = np.arange(first, min(first + size, paths)) // batches
        factors, scale = _draw_factors(query.factors, settings.seed, first, path_rounds, rounds)
        return kernels.loan_paths(settings.seed, first, factors, scale, *inputs, batches)

    sums, firsts = np.zeros((2, dates, columns, batches)), range(0, paths, size)
    for done, block in enumerate(map_in_order(simulate, firsts, settings.threads), 1):
        sums += block
        if settings.progress:
            settings.progress(done, len(firsts))
    return np.moveaxis(sums, 3, 1) / rounds


def _operations_per_path(query: TapeQuery) -> float:
    """Return the rough cost of a path's draws, its defaults and its waterfall."""
    pool = query.pool
    chance = pool.hazards.default_probabilities(query.times[-1:])[0]
    defaults = 100 * chance.sum() + 20 * chance[pool.borrower].sum()
    waterfall = 5 * len(query.times) * (len(query.points) + 4)
    return float(5 * pool.borrowers + query.factors.root.size + defaults + waterfall)


def _draw_factors(
    factors: SectorFactors, seed: int, first: int, path_rounds: Ints, rounds: int
) -> tuple[Floats, Floats]:
    """Return the sectors' factors ``[sector, path]``, and Student's S on each path.

    The leading factor is stratified: each round draws it from its own slice of the normal law.
    """
    normals = kernels.path_normals(seed, first, len(path_rounds), 1 + factors.root.shape[1])
    normals[1] = kernels.normal_quantile((path_rounds + kernels.normal_cdf(normals[1])) / rounds)
    scale = np.ones(len(path_rounds))
    if factors.dof < _GAUSSIAN_DOF:
        scale = np.exp(np.interp(normals[0], *tabulate_log_scale(factors.dof)))
    return factors.root @ normals[1:], scale


@lru_cache(maxsize=4)
def tabulate_log_scale(dof: float) -> tuple[Floats, Floats]:
    """Return normal scores, and ``log S`` at each. Straight lines join them to within 1e-6."""
    from scipy.special import chdtri, gammaincinv, ndtr

    scores = np.linspace(-6.5, 6.5, 8193)
    lower = 2 * gammaincinv(dof / 2, ndtr(scores[scores < 0]))
    upper = chdtri(dof, ndtr(-scores[scores >= 0]))
    return scores, 0.5 * np.log(np.append(lower, upper) / dof)


@lru_cache(maxsize=4)
def tabulate_hazard(dof: float) -> tuple[Floats, Floats, Floats]:
    """Return ascending latent variables x, ``-log(1 - F(x))`` at each, and its table of cubics.

    F is the latent variable's law. Each cell's cubic passes through four evenly spaced points.
    """
    from scipy.special import ndtr, stdtr

    per_octave = 3 * HAZARD_CELLS_PER_OCTAVE
    octave, step = np.divmod(np.arange(_OCTAVES * per_octave + 1), per_octave)
    size = 2.0**octave * (1 + step / per_octave) - 1
    tail = np.maximum(ndtr(-size) if dof >= _GAUSSIAN_DOF else stdtr(dof, -size), 1e-300)
    below, above = -np.log1p(-tail), -np.log(tail)
    in_cells = np.arange(0, len(size) - 1, 3)[:, None] + np.arange(4)
    to_cubic = np.linalg.inv(np.vander(np.arange(4) / 3, increasing=True)).T
    table = np.concatenate([below[in_cells], above[in_cells]]) @ to_cubic
    return np.append(-size[::-1], size), np.append(below[::-1], above), table


def _borrowers(query: TapeQuery) -> PathBorrowers:
    """Return the borrowers, with thresholds just past the last default that could cost anything."""
    pool, factors = query.pool, query.factors
    last = np.zeros(pool.borrowers)
    np.maximum.at(last, pool.borrower, np.minimum(pool.maturity, query.times[-1]))
    starts, rates = np.append(0.0, pool.hazards.knots), pool.hazards.rates
    spans = (last[:, None] - starts).clip(0, np.diff(starts, append=inf))
    latents, hazards, table = tabulate_hazard(factors.dof)
    past = hazards.searchsorted((rates * spans).sum(axis=1) * (1 + 1e-4))
    threshold = np.append(latents, 1e30)[past]
    own_loading = np.sqrt(np.maximum(1 - factors.loading**2, 0))
    latent = np.column_stack([factors.loading, own_loading, threshold])
    sector = factors.sector.astype(np.int32)
    return PathBorrowers(sector, latent, table, starts, np.ascontiguousarray(rates, float))


def _loans(query: TapeQuery) -> PathLoans:
    pool = query.pool
    terms = np.column_stack([pool.balance, pool.repayment_rate, pool.lgd, pool.maturity])
    live_dates = query.times.searchsorted(pool.maturity, side="right").astype(np.int32)
    return PathLoans(pool.first_loan, terms, live_dates, pool.held_until)


def _waterfall(query: TapeQuery) -> Waterfall:
    paydown = query.paydown
    scheduled = [max(query.pool.balances(time).sum(), 0.0) for time in query.times.tolist()]
    return Waterfall(
        np.ascontiguousarray(query.times, float),
        np.array([scheduled, query.is_coupon_date], float),
        np.ascontiguousarray(query.points, float),
        paydown.sequential_trigger if paydown.pro_rata else -1.0,
        paydown.clean_up,
    )

"""Simulate a loan pool's defaults, and run the waterfall on each path.

Every random number is a function of the seed, the path and the borrower or factor alone.
"""

from collections.abc import Iterator
from typing import Any, TypeAlias

import numpy as np
from scipy.special import ndtri

from cdoprice.kernels.arrays import (
    HAZARD_CELLS_PER_OCTAVE,
    LANES,
    Floats,
    Ints,
    PathBorrowers,
    PathLoans,
    Waterfall,
)

Words: TypeAlias = np.ndarray[tuple[Any, ...], np.dtype[np.integer[Any]]]
"""32-bit words held in uint64, so that their products fit."""

_BORROWER_DRAWS, _FACTOR_DRAWS = 0, 1
_LOW_HALF = 2**32 - 1
_DRAWS_AT_ONCE = 2**16
_TIE = 1e-12
"""A loss or a balance this close to its limit is at the limit, however its sum was rounded."""


def philox(counter: list[Words], key: int) -> list[Words]:
    """Return Philox4x32-10 (Salmon et al., 2011) of four 32-bit words, under a 64-bit key."""
    a, b, c, d = counter
    low, high = key & _LOW_HALF, key >> 32
    for _ in range(10):
        left, right = a * np.uint64(0xD2511F53), c * np.uint64(0xCD9E8D57)
        a, b = (right >> 32) ^ b ^ low, right & _LOW_HALF
        c, d = (left >> 32) ^ d ^ high, left & _LOW_HALF
        low, high = (low + 0x9E3779B9) & _LOW_HALF, (high + 0xBB67AE85) & _LOW_HALF
    return [a, b, c, d]


def _normals(seed: int, first: int, paths: int, streams: Ints, kind: int) -> Floats:
    """Return standard normals ``[stream, path]``.

    Paths come in groups of 4 panels. Each lane of a group has a counter, whose four words go to the
    four panels.
    """
    groups = -(-paths // (4 * LANES))
    counter = (first // 4 + np.arange(groups * LANES, dtype=np.uint64)).reshape(groups, LANES)
    stream = streams.astype(np.uint64)[:, None, None]
    words = philox([counter & _LOW_HALF, counter >> 32, stream, np.full_like(stream, kind)], seed)
    by_path = np.stack(words, axis=2).reshape(len(streams), -1)[:, :paths]
    return np.asarray(ndtri((by_path + 0.5) / 2**32))


def path_normals(seed: int, first: int, paths: int, factors: int) -> Floats:
    """Return independent normals ``[factor, path]``, from the path ``first``, a multiple of 64."""
    return _normals(seed, first, paths, np.arange(factors), _FACTOR_DRAWS)


def look_up_hazard(table: Floats, latent: Floats) -> Floats:
    """Return the integrated intensity at which borrowers with these latent variables default."""
    cells = len(table) // 2
    mantissa, exponent = np.frexp(1 + np.abs(latent))
    u, within = np.modf((2 * mantissa - 1) * HAZARD_CELLS_PER_OCTAVE)
    cell = np.minimum((exponent - 1) * HAZARD_CELLS_PER_OCTAVE + within.astype(int), cells - 1)
    c = table[cell + (latent > 0) * cells].T
    return np.asarray(np.maximum(((c[3] * u + c[2]) * u + c[1]) * u + c[0], 1e-300))


def _default_times(starts: Floats, rates: Floats, hazard: Floats) -> Floats:
    """Return when each row of intensities has added up to its hazard, which may be never."""
    reached = np.zeros(rates.shape)
    reached[:, 1:] = (rates[:, :-1] * np.diff(starts)).cumsum(axis=1)
    piece = (reached < hazard[:, None]).sum(axis=1) - 1
    row = np.arange(len(piece))
    with np.errstate(divide="ignore", over="ignore"):
        return np.asarray(starts[piece] + (hazard - reached[row, piece]) / rates[row, piece])


def _defaults(
    seed: int, first: int, factors: Floats, scale: Floats, borrowers: PathBorrowers
) -> Iterator[tuple[Ints, Ints, Floats]]:
    """Yield the borrower, the path and the time of the defaults, for a few borrowers at once."""
    count, step = len(borrowers.sector), max(_DRAWS_AT_ONCE // len(scale), 1)
    for start in range(0, count, step):
        some = np.arange(start, min(start + step, count))
        a, b, threshold = borrowers.latent[some].T[:, :, None]
        own = _normals(seed, first, len(scale), some, _BORROWER_DRAWS)
        latent = (a * factors[borrowers.sector[some]] + b * own) / scale
        row, path = np.nonzero(latent < threshold)
        hazard = look_up_hazard(borrowers.table, latent[row, path])
        yield some[row], path, _default_times(borrowers.starts, borrowers.rates[some[row]], hazard)


def _pool_paths(
    defaults: Iterator[tuple[Ints, Ints, Floats]], loans: PathLoans, times: Floats, paths: int
) -> tuple[Floats, Floats]:
    """Return the cumulative loss, and what the defaulted loans would owe, as ``[date, path]``.

    A defaulted loan enters the sums at the first date from its default, and leaves on maturing.
    """
    changes = np.zeros((3, len(times) + 1, paths))
    for borrower, path, time in defaults:
        counts = loans.first_loan[borrower + 1] - loans.first_loan[borrower]
        loan = (loans.first_loan[borrower + 1] - counts.cumsum()).repeat(counts)
        loan += np.arange(len(loan))
        path, time = path.repeat(counts), time.repeat(counts)
        is_hit = time <= np.minimum(loans.terms[loan, 3], times[-1])
        loan, path, time = loan[is_hit], path[is_hit], time[is_hit]
        balance, rate, lgd, _ = loans.terms[loan].T
        enters, leaves = (times.searchsorted(time), path), (loans.live_dates[loan], path)
        at_default = balance - rate * np.maximum(time - loans.held_until, 0)
        np.add.at(changes[0], enters, lgd * at_default)
        for change, amount in (changes[1], balance), (changes[2], rate):
            np.add.at(change, enters, amount)
            np.subtract.at(change, leaves, amount)
    loss, balance, rate = changes[:, :-1].cumsum(axis=1)
    return loss, balance - rate * np.maximum(times - loans.held_until, 0)[:, None]


def _run_waterfall(loss: Floats, live: Floats, waterfall: Waterfall) -> Iterator[Floats]:
    """Yield for each date what is lost and what is outstanding, as ``[2, point + 1, path]``.

    Each date starts from the last coupon date. The period's loss comes off every point. While the
    loss is at most the trigger, the points then shrink until the top one is the live balance. They
    are capped at that balance, or at 0 if it is below ``clean_up``.
    """
    amounts = waterfall.points[:, None]
    settled_lost, settled_loss, top = np.zeros(1), np.zeros(1), np.ones(1)
    for date, is_coupon_date in enumerate(waterfall.schedule[1]):
        period_loss, balance = loss[date] - settled_loss, live[date]
        taken = np.minimum(amounts, period_loss)
        pro_rata = balance / np.maximum(top - period_loss, balance).clip(1e-300)
        shrink = np.where(loss[date] <= waterfall.trigger + _TIE, pro_rata, 1)
        cap = np.where(balance < waterfall.clean_up - _TIE, 0, np.minimum(balance, top))
        lost, outstanding = settled_lost + taken, np.minimum((amounts - taken) * shrink, cap)
        yield np.array([[*lost, loss[date]], [*outstanding, balance]])
        if is_coupon_date:
            amounts, settled_lost, settled_loss, top = outstanding, lost, loss[date], cap


def loan_paths(
    seed: int,
    first: int,
    factors: Floats,
    scale: Floats,
    borrowers: PathBorrowers,
    loans: PathLoans,
    waterfall: Waterfall,
    batches: int,
) -> Floats:
    """Return each batch's total lost and outstanding amounts, as ``[2, date, point + 1, batch]``.

    The extra point is the pool itself, which no clean-up call ends. ``factors[sector, path]`` is Z
    and ``scale[path]`` is S in the latent variable ``(a Z + b e) / S``. The paths count from
    ``first``, a multiple of 64, and path p is in the batch ``p % batches``. The numbers of paths
    and of batches are multiples of ``LANES``.
    """
    paths, scheduled = len(scale), waterfall.schedule[0][:, None]
    defaults = _defaults(seed, first, factors, scale, borrowers)
    loss, defaulted = _pool_paths(defaults, loans, waterfall.times, paths)
    live = (scheduled - defaulted).clip(0, scheduled)
    whole_rounds = (0, 0), (0, 0), (first % batches, -(first + paths) % batches)
    sums = [
        np.pad(state, whole_rounds).reshape(*state.shape[:2], -1, batches).sum(axis=2)
        for state in _run_waterfall(loss, live, waterfall)
    ]
    return np.stack(sums, axis=1)

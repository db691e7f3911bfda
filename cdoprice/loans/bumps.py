"""Choose the changed tapes whose values give a tape's sensitivities.

A *difference* is a list of bumps. The sum of each one's weight times the value on its tape is the
change in value for a rise of 0.01, with an error of the order of the step's square.

A simulated default comes or goes all at once, so a difference's noise grows as its step shrinks.
The steps move the pool's loss, or its correlation, by a few per cent of itself. A part of the pool
can take a longer step for the same bias.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from cdoprice.copulas.sector_factors import bump_sector_correlation
from cdoprice.errors import PricingError
from cdoprice.kernels.arrays import Flags, Floats
from cdoprice.loans.tranches import Tape

SMALLEST_CORRELATION_STEP = 0.0005
_RISE = 0.01
_LOSS_STEP, _CORRELATION_STEP = 0.025, 0.05
"""Steps for the whole pool, as shares of the quantity that moves."""
_LONGEST_STRETCH = 4.0
_SECTOR_CORRELATION_STEPS = (0.02, 0.002)


class Bump(NamedTuple):
    """One term of a difference. The tape is built when it is needed, since it may be large."""

    weight: float
    build_tape: Callable[[], Tape]


def pd_difference(tape: Tape, is_moved: Flags) -> list[Bump]:
    """Return the difference for these borrowers' PDs, each rising by 1% of itself.

    Each piece of an intensity curve h stands for a yearly PD ``q = 1 - exp(-h)``, and
    ``dq = q`` means ``dh = exp(h) - 1``. Above a half, q rises by 1% of ``1 - q`` instead.
    """
    hazards = tape.pool.hazards

    def moved(step: float) -> Tape:
        slope = np.expm1(np.minimum(hazards.rates, np.log(2))) * is_moved[:, None]
        rates = hazards.rates + step * slope
        return tape._replace(pool=replace(tape.pool, hazards=hazards._replace(rates=rates)))

    return _central(moved, _LOSS_STEP * _stretch(tape, is_moved))


def lgd_difference(tape: Tape, is_moved: Flags) -> list[Bump]:
    """Return the difference for the LGD of each of these borrowers' loans."""
    pool = replace(tape.pool, fixed_effective_borrowers=tape.pool.effective_borrowers)
    step = _LOSS_STEP * _stretch(tape, is_moved) * max(float(pool.balance @ pool.lgd), 0.01)
    is_loan_moved = is_moved[pool.borrower]

    def inward() -> Floats:
        return np.asarray((pool.lgd.clip(step, 1 - step) - pool.lgd) * is_loan_moved)

    def moved(shifts: int, change: float) -> Tape:
        lgd = pool.lgd + shifts * inward() + change * is_loan_moved
        return tape._replace(pool=replace(pool, lgd=lgd.clip(0, 1)))

    return _from_inside(moved, step, bool(inward().any()))


def correlation_difference(tape: Tape, is_moved: Flags) -> list[Bump]:
    """Return the difference for these borrowers' correlations, the squares of their loadings.

    The step is taken in the loading, in which the covariance with other borrowers is linear.
    """
    loading = tape.factors.loading
    correlation = loading**2
    room = np.minimum(correlation, 1 - correlation)[is_moved]
    step = min(_CORRELATION_STEP * _stretch(tape, is_moved) * room.mean(), room.min())
    step = max(float(step), SMALLEST_CORRELATION_STEP)

    def inward() -> Floats:
        # The other borrowers leave 0 too, or a sector's figure would miss its links to them.
        margin = np.where(is_moved, step, SMALLEST_CORRELATION_STEP)
        return np.asarray(correlation.clip(margin, 1 - margin) - correlation)

    def moved(shifts: int, change: float) -> Tape:
        size = np.sqrt(correlation + shifts * inward())
        size = np.minimum(size + change * is_moved / (2 * size), 1)
        return tape._replace(factors=tape.factors._replace(loading=np.copysign(size, loading)))

    return _from_inside(moved, step, bool(np.abs(inward()).max() > 1e-12))


def sector_correlation_difference(tape: Tape) -> list[Bump]:
    """Return the difference for every correlation between two sectors' factors.

    It is empty if their matrix can move neither up nor down.
    """
    sectors, count = tape.factors.root.shape
    # A singular matrix gains factors when it moves, and every tape must sample the same number.
    factors = tape.factors._replace(root=np.pad(tape.factors.root, ((0, 0), (0, sectors - count))))

    def moved(step: float) -> Tape:
        return tape._replace(factors=bump_sector_correlation(factors, step))

    for step in _SECTOR_CORRELATION_STEPS:
        for bumps in (_central(moved, step), _one_sided(moved, step), _one_sided(moved, -step)):
            with suppress(PricingError):
                for bump in bumps:
                    bump.build_tape()
                return bumps
    return []


def _stretch(tape: Tape, is_moved: Flags) -> float:
    """Return how many times the whole pool's step these borrowers can take."""
    pool = tape.pool
    losses = pool.balance * pool.lgd * pool.hazards.rates.mean(axis=1)[pool.borrower]
    share = losses[is_moved[pool.borrower]].sum() / losses.sum() if losses.any() else 1.0
    return float(max(share, _LONGEST_STRETCH**-2) ** -0.5)


def _central(moved: Callable[[float], Tape], step: float, times: float = 1.0) -> list[Bump]:
    return [Bump(times * _RISE / (2 * change), partial(moved, change)) for change in (step, -step)]


def _one_sided(moved: Callable[[float], Tape], step: float) -> list[Bump]:
    terms = enumerate((-3, 4, -1))
    return [Bump(weight * _RISE / (2 * step), partial(moved, at * step)) for at, weight in terms]


def _from_inside(moved: Callable[[int, float], Tape], step: float, at_edge: bool) -> list[Bump]:
    """Return a central difference, for values of which some may be at an edge of their range.

    ``moved(shifts, change)`` first shifts those inward, so many times as far as the step needs.
    The slopes after one shift and after two then extrapolate to that after none. Unlike a
    one-sided difference, this allows for values at both edges at once.
    """
    if not at_edge:
        return _central(partial(moved, 0), step)
    return _central(partial(moved, 1), step, 2.0) + _central(partial(moved, 2), step, -1.0)

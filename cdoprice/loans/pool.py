"""The loans' balances through time, and the pool's exact expected loss and live balance."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from cdoprice.kernels.arrays import Flags, Floats, Ints
from cdoprice.market.hazards import Hazards

TIME_DECIMALS = 9
"""Years are rounded to this, so that a loan can mature exactly on a loss date."""


@dataclass(frozen=True, eq=False)
class LoanPool:
    """The borrowers' intensities, and their loans. Arrays are ``[loan]``.

    Loans are in order of borrower, and then of maturity. ``balance`` is a fraction of the pool.
    Every balance is held until the time ``held_until``, and the loan matures ``term`` years after
    that, or never if the term is infinite. In that time a ``linear`` loan's balance falls steadily
    to 0. A loan is still live at the very time at which it matures.

    ``fixed_effective_borrowers`` takes the place of ``effective_borrowers``, so that a slightly
    changed pool gets as many draws as the pool that it came from.
    """

    hazards: Hazards
    borrower: Ints
    balance: Floats
    lgd: Floats
    term: Floats
    linear: Flags
    held_until: float = 0.0
    fixed_effective_borrowers: float | None = None

    @property
    def borrowers(self) -> int:
        """The number of borrowers."""
        return len(self.hazards.rates)

    @cached_property
    def first_loan(self) -> Ints:
        """Borrower i has the loans ``first_loan[i]:first_loan[i + 1]``."""
        return self.borrower.searchsorted(np.arange(self.borrowers + 1)).astype(np.int32)

    @cached_property
    def effective_borrowers(self) -> float:
        """The number of equal borrowers that is as concentrated as the pool's losses are."""
        if self.fixed_effective_borrowers:
            return self.fixed_effective_borrowers
        losses = np.bincount(self.borrower, self.balance * self.lgd)
        return float(losses.sum() ** 2 / (losses @ losses)) if losses.any() else np.inf

    @cached_property
    def maturity(self) -> Floats:
        """The years from today to each loan's maturity, rounded as the loss dates are."""
        return np.round(self.held_until + self.term, TIME_DECIMALS)

    @cached_property
    def repayment_rate(self) -> Floats:
        """The amount a year by which each balance falls after ``held_until``: 0 for a bullet."""
        return np.where(self.linear, self.balance / self.term, 0.0)

    def balances(self, time: Floats | float, loans: Ints | slice = slice(None)) -> Floats:
        """Return what these loans owe at a time, or each at its own time, if none has defaulted."""
        repaid = self.repayment_rate[loans] * np.maximum(time - self.held_until, 0)
        return np.where(time <= self.maturity[loans], self.balance[loans] - repaid, 0.0)

    def scheduled_balance(self, times: Floats) -> Floats:
        """Return the pool's balance at each time, if no borrower defaults."""
        return np.array([self.balances(time).sum() for time in times.tolist()])

    def expected_balance(self, times: Floats) -> Floats:
        """Return ``E P`` at each time."""
        survivals = (np.exp(-self.hazards.integrated(time[None])[0]) for time in times)
        pairs = zip(times.tolist(), survivals, strict=True)
        return np.array([self.balances(time) @ alive[self.borrower] for time, alive in pairs])

    def expected_loss(self, times: Floats) -> Floats:
        """Return ``E L`` at each of these ascending times."""
        return np.array([by_loan.sum() for by_loan in self.expected_loan_losses(times)])

    def expected_loan_losses(self, times: Floats) -> Iterator[Floats]:
        """Yield each loan's expected loss by each of these ascending times.

        Over a span with a constant intensity h, a balance ``B - r u`` is expected to lose

            LGD * survival to the span's start * integral of (B - r u) h exp(-h u) du
        """
        kinks = [time for time in (*self.hazards.knots, self.held_until) if 0 < time < times[-1]]
        ends, is_asked = np.union1d(times, kinks).tolist(), set(times.tolist())
        survival, lost = np.ones(len(self.balance)), np.zeros(len(self.balance))
        for start, end in pairwise([0.0, *ends]):
            intensity = self.hazards.rates[self.borrower, self.hazards.knots.searchsorted(end)]
            span = (self.maturity - start).clip(0, end - start)
            hazard = intensity * span
            chance = -np.expm1(-hazard)
            at_default = self.balances(start)
            if start >= self.held_until:
                at_default -= self.repayment_rate * span * _mean_default_time(hazard, chance)
            lost = lost + self.lgd * survival * chance * at_default
            survival *= 1 - chance
            if end in is_asked:
                yield lost


def _mean_default_time(hazard: Floats, chance: Floats) -> Floats:
    """Return the mean time of a default within a span, as a share of the span.

    ``hazard`` is the intensity times the span, and ``chance`` is ``1 - exp(-hazard)``.
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(hazard < 1e-4, 0.5 - hazard / 12, 1 / hazard - (1 - chance) / chance)

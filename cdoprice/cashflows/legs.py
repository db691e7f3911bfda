"""Turn expected losses at the loss dates into a default leg and a premium leg.

``lost`` and ``written_down`` are ``[date, contract]``, per unit of original notional. ``lost`` is
the expected loss since today, E(t). ``written_down`` is the expected notional that has stopped
paying since today, W(t), which includes amortisation. ``outstanding`` is today's notional, N.

B(t) is the discount factor. Coupon period k ends at T_k, accrues the year fraction D_k, and is paid
at P_k. A default at time t has accrued a(t) of its period's coupon. In continuous time,

    default leg = integral of B(t) dE(t)
    premium leg = sum of B(P_k) D_k (N - W(T_k)) + integral of B(t) a(t) dW(t) - N * rebate

These are the ISDA standard model's legs for a CDS, with E and W in place of the default
probability. The premium leg is for a spread of 1. It is clean: the rebate is the value of the
coupon accrued before the trade, which the seller pays back at settlement.
"""

from abc import ABC, abstractmethod
from math import ceil
from typing import Protocol

import numpy as np

from cdoprice import limits
from cdoprice.cashflows.conventions import Conventions
from cdoprice.cashflows.schedule import Schedule
from cdoprice.kernels.arrays import Floats
from cdoprice.numerics.time_panels import TimePanels

_SAME_TIME = 1e-9
"""Times that are fewer years apart than this differ only by rounding."""


class Discount(Protocol):
    """A discount curve. It is called with ascending times, and is log-linear between pillars."""

    @property
    def pillars(self) -> Floats: ...

    def __call__(self, times: Floats) -> Floats: ...


class Legs(ABC):
    """The rule that values the legs of contracts of one maturity.

    ``times`` holds the loss dates, in years. ``annuity`` is the premium leg of a contract that
    never loses.
    """

    times: Floats
    annuity: float

    @abstractmethod
    def values(
        self, lost: Floats, written_down: Floats, outstanding: Floats | float
    ) -> tuple[Floats, Floats]:
        """Return the default leg and the clean premium leg of each contract."""

    def slopes(self, lost: Floats, written_down: Floats, outstanding: Floats | float) -> Floats:
        """Return the legs' derivatives by central differences, as ``[2, date, contract]``.

        They are the default leg's in ``lost``, and the premium leg's in ``written_down``.
        """
        slopes = np.empty((2, *lost.shape))
        for date in range(len(lost)):
            steps = np.zeros((2, *lost.shape))
            steps[:, date] = 1e-5 * np.maximum(
                outstanding - np.array([lost[date], written_down[date]]), 1e-9
            )
            up = self.values(lost + steps[0], written_down + steps[1], outstanding)
            down = self.values(lost - steps[0], written_down - steps[1], outstanding)
            slopes[:, date] = np.subtract(up, down) / (2 * steps[:, date])
        return slopes


class LinearLegs(Legs):
    """Legs that are weighted sums over the loss dates.

    The default leg is ``default @ lost``. The premium leg is
    ``annuity * outstanding + premium @ written_down``.
    """

    def __init__(self, times: Floats, annuity: float, default: Floats, premium: Floats) -> None:
        self.times, self.annuity, self._default_weights, self._premium_weights = (
            times,
            annuity,
            default,
            premium,
        )

    def values(
        self, lost: Floats, written_down: Floats, outstanding: Floats | float
    ) -> tuple[Floats, Floats]:
        return self._default_weights.dot(
            lost
        ), self.annuity * outstanding + self._premium_weights.dot(written_down)

    def slopes(self, lost: Floats, written_down: Floats, outstanding: Floats | float) -> Floats:
        return np.array([self._default_weights, self._premium_weights])[:, :, None].repeat(
            lost.shape[1], axis=2
        )

    def from_values_at(self, times: Floats, interpolation: Floats) -> "LinearLegs":
        """Return the same legs for curves that are known only at ``times``.

        The matrix ``interpolation`` takes values at those times to values at the loss dates.
        """
        return LinearLegs(
            times,
            self.annuity,
            self._default_weights @ interpolation,
            self._premium_weights @ interpolation,
        )


class ContinuousPremiumLegs(Legs):
    """The legs of ``legs: continuous``, in which the premium is paid continuously.

    El Karoui, Jiao and Kurtz (2008), section 4.2:

        default leg = integral of B(t) dE(t)
        premium leg = integral of B(t) (N - W(t)) dt

    The surviving notional and B are both log-linear within a step, so the integrals are exact.
    """

    def __init__(self, schedule: Schedule, discount: Discount, edges: Floats) -> None:
        self.times, factors = edges[1:], discount(edges)[:, None]
        self._discount, self._integrated_rate = factors[:-1], np.log(factors[:-1] / factors[1:])
        period = np.searchsorted(schedule.end[:-1], self.times)
        accrual_rate = (schedule.accrual / (schedule.end - schedule.start))[period]
        self._accruals = (accrual_rate * np.diff(edges))[:, None]
        self.annuity = float(
            (self._accruals * self._discount * _mean_decay(self._integrated_rate)).sum()
        )

    def values(
        self, lost: Floats, written_down: Floats, outstanding: Floats | float
    ) -> tuple[Floats, Floats]:
        hazard, mean_surviving = self._step_integrals(lost, outstanding)
        mean_paying = self._step_integrals(written_down, outstanding)[1]
        return (hazard * mean_surviving).sum(axis=0), (self._accruals * mean_paying).sum(axis=0)

    def _step_integrals(self, lost: Floats, outstanding: Floats | float) -> tuple[Floats, Floats]:
        """Return each step's integrated hazard rate, and its mean discounted notional."""
        # Rounding leaves about 1e-16 of a notional that is lost, so the floor sits above that.
        surviving = np.maximum(outstanding - np.concatenate([np.zeros_like(lost[:1]), lost]), 1e-12)
        hazard = np.log(surviving[:-1] / surviving[1:])
        return hazard, surviving[:-1] * self._discount * _mean_decay(hazard + self._integrated_rate)


def _mean_decay(rate: Floats) -> Floats:
    """Return ``(1 - exp(-rate)) / rate``, the mean of ``exp(-rate * u)`` for u from 0 to 1."""
    nonzero = np.where(rate == 0, 1e-300, rate)
    return np.asarray(-np.expm1(-nonzero) / nonzero)


def settlement_discount(schedule: Schedule, discount: Discount) -> float:
    """Return the discount factor of the day on which an upfront is paid."""
    return float(discount(np.array([schedule.settlement]))[0]) if schedule.settlement else 1.0


def _rebate(schedule: Schedule, discount: Discount) -> float:
    """Return today's value of the accrued coupon that the seller pays back, for a spread of 1."""
    return schedule.accrued * settlement_discount(schedule, discount)


def _subdivide(edges: Floats, steps: int) -> Floats:
    """Return the edges with each interval cut into ``steps`` equal parts."""
    limits.within((len(edges) - 1) * steps, limits.LOSS_DATES, "loss dates", "steps_per_period")
    return np.interp(np.arange((len(edges) - 1) * steps + 1) / steps, np.arange(len(edges)), edges)


def step_edges(conventions: Conventions, schedule: Schedule) -> Floats:
    """Return today and the loss dates of a convention with fixed steps.

    ``continuous`` legs have a pillar at one week and then one each month.
    """
    steps = conventions.steps or 1
    if conventions.legs == "continuous":
        maturity = schedule.end[-1]
        pillars = np.append(1 / 52, np.arange(1, ceil(12 * maturity)) / 12)
        edges = np.concatenate([[0.0], pillars[pillars < maturity - 1e-9], [maturity]])
        return _subdivide(edges, steps)
    edges = np.concatenate([[0.0], schedule.end])
    return _subdivide(edges, steps) if steps > 1 else edges


def stepped_legs(
    conventions: Conventions, schedule: Schedule, discount: Discount, edges: Floats | None = None
) -> Legs:
    """Return the legs of a convention that sums over fixed loss dates t_j.

    The loss of step j is paid at a time s_j:

        default leg = sum of B(s_j) (E(t_j) - E(t_j-1))
        premium leg = sum of B(P_k) D_k (N - W(T_k))
                      + sum of B(s_j) a(s_j) (W(t_j) - W(t_j-1)) - N * rebate

    With ``standard`` legs, s_j is the middle of the step. With ``period-end`` legs, which are
    Hurlimann's (section 2.1), s_j is t_j and no accrued coupon is paid. ``edges`` take the
    place of ``step_edges``, and must include each period's end.
    """
    edges = step_edges(conventions, schedule) if edges is None else edges
    if conventions.legs == "continuous":
        return ContinuousPremiumLegs(schedule, discount, edges)
    if conventions.legs == "standard":
        paid_at = 0.5 * (edges[:-1] + edges[1:])
        accrued = schedule.accrued_by(paid_at)[1]
    else:
        paid_at, accrued = edges[1:], np.zeros(len(edges) - 1)
    coupons, default = discount(schedule.payment) * schedule.accrual, discount(paid_at)
    premium = default * accrued
    # A loss within a step is a difference of expected losses, so the weights are differences.
    for weights in (default, premium):
        weights[:-1] -= weights[1:].copy()
    premium[edges[1:].searchsorted(schedule.end - _SAME_TIME)] -= coupons
    annuity = float(coupons.sum()) - _rebate(schedule, discount)
    return LinearLegs(edges[1:], annuity, default, premium)


class ContinuousTimeRule:
    """The legs in continuous time, laid out for any discount curve that has these ``pillars``.

    A write-down at time t pays its accrued coupon and cancels the coupons that are still due, so

        premium leg = N * annuity + integral of (B(t) a(t) - coupons still due at t) dW(t)

    ``panels`` interpolates E and W in time, which turns both integrals into weighted sums.
    """

    def __init__(self, schedule: Schedule, pillars: Floats, panels: TimePanels) -> None:
        self.schedule, self.panels = schedule, panels
        kinks = np.array(sorted({*schedule.end.tolist(), *pillars.tolist()}))
        self._times, self._increments = panels.increments(kinks)
        self._period, self._accrued = schedule.accrued_by(self._times)

    def legs(self, discount: Discount) -> Legs:
        """Return the legs on this discount curve."""
        schedule, increments = self.schedule, self._increments
        coupons, factors = discount(schedule.payment) * schedule.accrual, discount(self._times)
        still_due = coupons[::-1].cumsum()[::-1]
        premium = (self._accrued * factors - still_due[self._period]) @ increments
        annuity = float(still_due[0]) - _rebate(schedule, discount)
        return LinearLegs(self.panels.times, annuity, factors @ increments, premium)


def continuous_time_legs(schedule: Schedule, discount: Discount, panels: TimePanels) -> Legs:
    """Return the legs in continuous time, as the module's docstring defines them."""
    return ContinuousTimeRule(schedule, discount.pillars, panels).legs(discount)

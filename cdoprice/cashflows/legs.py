"""Expected losses at the loss dates -> the default leg and the premium leg.

``lost`` and ``written_down`` are ``[date, contract]``: the expected loss, and the expected notional
that has stopped paying (losses and amortisation), both since today. ``outstanding`` is today's
notional.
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


class Discount(Protocol):
    """Discount factors at ascending times. They are log-linear between ``pillars``."""

    @property
    def pillars(self) -> Floats: ...

    def __call__(self, times: Floats) -> Floats: ...


class Legs(ABC):
    """``annuity`` is the premium leg of a contract that never loses."""

    times: Floats
    annuity: float

    @abstractmethod
    def values(
        self, lost: Floats, written_down: Floats, outstanding: Floats | float
    ) -> tuple[Floats, Floats]:
        """The default leg and the clean premium leg of each contract."""

    def slopes(self, lost: Floats, written_down: Floats, outstanding: Floats | float) -> Floats:
        """The default leg's derivative in ``lost`` and the premium leg's in ``written_down``.

        The result is ``[2, date, contract]``.
        """
        out = np.empty((2, *lost.shape))
        for date in range(len(lost)):
            steps = np.zeros((2, *lost.shape))
            steps[:, date] = 1e-5 * np.maximum(
                outstanding - np.array([lost[date], written_down[date]]), 1e-9
            )
            up = self.values(lost + steps[0], written_down + steps[1], outstanding)
            down = self.values(lost - steps[0], written_down - steps[1], outstanding)
            out[:, date] = np.subtract(up, down) / (2 * steps[:, date])
        return out


class LinearLegs(Legs):
    """Fixed weights on the expected losses and write-downs."""

    def __init__(self, times: Floats, annuity: float, default: Floats, premium: Floats) -> None:
        self.times, self.annuity, self._default, self._premium = times, annuity, default, premium

    def values(
        self, lost: Floats, written_down: Floats, outstanding: Floats | float
    ) -> tuple[Floats, Floats]:
        return self._default.dot(lost), self.annuity * outstanding + self._premium.dot(written_down)

    def slopes(self, lost: Floats, written_down: Floats, outstanding: Floats | float) -> Floats:
        return np.array([self._default, self._premium])[:, :, None].repeat(lost.shape[1], axis=2)

    def from_values_at(self, times: Floats, interpolation: Floats) -> "LinearLegs":
        """The same legs, for curves that are known at other times."""
        return LinearLegs(
            times, self.annuity, self._default @ interpolation, self._premium @ interpolation
        )


class FlowingLegs(Legs):
    """A premium paid continuously, on a notional that is log-linear in each step.

    The discount factor is too, so the integrals are exact.
    """

    def __init__(self, schedule: Schedule, discount: Discount, edges: Floats) -> None:
        self.times, factors = edges[1:], discount(edges)[:, None]
        self._discount, self._decay = factors[:-1], np.log(factors[:-1] / factors[1:])
        period = np.searchsorted(schedule.end[:-1], self.times)
        pace = (schedule.accrual / (schedule.end - schedule.start))[period]
        self._accrues = (pace * np.diff(edges))[:, None]
        self.annuity = float((self._accrues * self._discount * _mean_decay(self._decay)).sum())

    def values(
        self, lost: Floats, written_down: Floats, outstanding: Floats | float
    ) -> tuple[Floats, Floats]:
        hazard, mean = self._steps(lost, outstanding)
        paying = self._steps(written_down, outstanding)[1]
        return (hazard * mean).sum(axis=0), (self._accrues * paying).sum(axis=0)

    def _steps(self, lost: Floats, outstanding: Floats | float) -> tuple[Floats, Floats]:
        """Each step's integrated hazard, and its mean discounted notional."""
        # Rounding leaves about 1e-16 of a notional that is lost, so the floor sits above that.
        left = np.maximum(outstanding - np.concatenate([np.zeros_like(lost[:1]), lost]), 1e-12)
        hazard = np.log(left[:-1] / left[1:])
        return hazard, left[:-1] * self._discount * _mean_decay(hazard + self._decay)


def _mean_decay(rate: Floats) -> Floats:
    """The mean of ``exp(-rate * u)`` for u from 0 to 1."""
    safe = np.where(rate == 0, 1e-300, rate)
    return np.asarray(-np.expm1(-safe) / safe)


def settlement_discount(schedule: Schedule, discount: Discount) -> float:
    """Of the day on which an upfront is paid."""
    return float(discount(np.array([schedule.settlement]))[0]) if schedule.settlement else 1.0


def _rebate(schedule: Schedule, discount: Discount) -> float:
    return schedule.accrued * settlement_discount(schedule, discount)


def _subdivided(edges: Floats, steps: int) -> Floats:
    limits.within((len(edges) - 1) * steps, limits.LOSS_DATES, "loss dates", "steps_per_period")
    return np.interp(np.arange((len(edges) - 1) * steps + 1) / steps, np.arange(len(edges)), edges)


def stepped_legs(conventions: Conventions, schedule: Schedule, discount: Discount) -> Legs:
    """The legs of a convention that has loss dates of its own."""
    steps = conventions.steps or 1
    if conventions.legs == "continuous":
        maturity = schedule.end[-1]
        pillars = np.append(1 / 52, np.arange(1, ceil(12 * maturity)) / 12)
        edges = np.concatenate([[0.0], pillars[pillars < maturity - 1e-9], [maturity]])
        return FlowingLegs(schedule, discount, _subdivided(edges, steps))
    edges = np.concatenate([[0.0], schedule.end])
    edges = _subdivided(edges, steps) if steps > 1 else edges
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
    premium[steps - 1 :: steps] -= coupons
    annuity = float(coupons.sum()) - _rebate(schedule, discount)
    return LinearLegs(edges[1:], annuity, default, premium)


def continuous_time_legs(schedule: Schedule, discount: Discount, panels: TimePanels) -> Legs:
    """A loss is paid when it happens, with its accrued premium, and stops the later coupons."""
    times, increments = panels.increments(
        np.array(sorted({*schedule.end.tolist(), *discount.pillars.tolist()}))
    )
    period, accrued = schedule.accrued_by(times)
    coupons, factors = discount(schedule.payment) * schedule.accrual, discount(times)
    still_due = coupons[::-1].cumsum()[::-1]
    premium = (accrued * factors - still_due[period]) @ increments
    annuity = float(still_due[0]) - _rebate(schedule, discount)
    return LinearLegs(panels.times, annuity, factors @ increments, premium)

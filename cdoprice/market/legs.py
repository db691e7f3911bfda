"""Expected losses at the loss dates -> the default leg and the premium leg.

``lost`` and ``gone`` are ``[date, contract]``: the expected loss, and the expected notional that
has stopped paying (losses and amortisation), both since today. ``start`` is today's notional.
"""

from abc import ABC, abstractmethod
from math import ceil

import numpy as np

from cdoprice.kernels.arrays import Floats
from cdoprice.market.discount import Discount
from cdoprice.market.schedule import Schedule
from cdoprice.model import limits
from cdoprice.model.deal import Deal


class Legs(ABC):
    """``annuity`` is the premium leg of a contract that never loses."""

    times: Floats
    annuity: float

    @abstractmethod
    def values(self, lost: Floats, gone: Floats, start: Floats | float) -> tuple[Floats, Floats]:
        """The default leg and the clean premium leg of each contract."""

    def slopes(self, lost: Floats, gone: Floats, start: Floats | float) -> Floats:
        """The default leg's derivative in ``lost`` and the premium leg's in ``gone``.

        The result is ``[2, date, contract]``.
        """
        out = np.empty((2, *lost.shape))
        for date in range(len(lost)):
            steps = np.zeros((2, *lost.shape))
            steps[:, date] = 1e-5 * np.maximum(start - np.array([lost[date], gone[date]]), 1e-9)
            up = self.values(lost + steps[0], gone + steps[1], start)
            down = self.values(lost - steps[0], gone - steps[1], start)
            out[:, date] = np.subtract(up, down) / (2 * steps[:, date])
        return out


class LinearLegs(Legs):
    """The ``standard`` and ``period-end`` conventions: fixed weights on the expected losses."""

    def __init__(self, schedule: Schedule, discount: Discount, steps: int, midpoint: bool) -> None:
        coupons = discount(schedule.payment) * schedule.accrual
        self.annuity = sum(coupons.tolist()) - _rebate(schedule, discount)
        begins, self.times = np.maximum(schedule.start, 0), schedule.end
        if steps > 1:
            edges = _subdivided(np.append(0.0, schedule.end), steps)
            begins, self.times = edges[:-1], edges[1:]
        paid_at = 0.5 * (begins + self.times) if midpoint else self.times
        # A loss within a step is a difference of expected losses, so the weights are differences.
        self._default = discount(paid_at)
        accrued = _accrued(schedule, paid_at, steps) if midpoint else 0.0
        self._premium = self._default * accrued
        for weights in (self._default, self._premium):
            weights[:-1] -= weights[1:].copy()
        self._premium[steps - 1 :: steps] -= coupons

    def values(self, lost: Floats, gone: Floats, start: Floats | float) -> tuple[Floats, Floats]:
        return self._default.dot(lost), self.annuity * start + self._premium.dot(gone)

    def slopes(self, lost: Floats, gone: Floats, start: Floats | float) -> Floats:
        return np.array([self._default, self._premium])[:, :, None].repeat(lost.shape[1], axis=2)


class LogLinearLegs(Legs):
    """Exact integrals, for a surviving notional and a discount factor log-linear in each step.

    With ``flowing`` the premium is paid continuously. Without, it is paid as coupons with accrual
    on default: the ISDA standard model, where ``edges`` include every period's end.
    """

    def __init__(
        self, schedule: Schedule, discount: Discount, edges: Floats, flowing: bool
    ) -> None:
        self.times = edges[1:]
        factors = discount(edges)[:, None]
        self._discount, self._decay = factors[:-1], np.log(factors[:-1] / factors[1:])
        period = np.searchsorted(schedule.end, self.times).clip(max=len(schedule.end) - 1)
        speed = (schedule.accrual / (schedule.end - schedule.start))[period]
        self._accrues = (speed * np.diff(edges))[:, None]
        self._accrued = (speed * (edges[:-1] - schedule.start[period] + schedule.head_start))[
            :, None
        ]
        self._flowing = flowing
        self._coupons = np.zeros(len(self.times))
        self._rebate = 0.0
        if not flowing:
            ends = np.searchsorted(self.times, schedule.end)
            self._coupons[ends] = discount(schedule.payment) * schedule.accrual
            self._rebate = _rebate(schedule, discount)
        nothing = np.zeros((len(self.times), 1))
        self.annuity = float(self.values(nothing, nothing, 1.0)[1][0])

    def values(self, lost: Floats, gone: Floats, start: Floats | float) -> tuple[Floats, Floats]:
        hazard, value, rate = self._steps(lost, start)
        mean = _mean_decay(rate)
        default = (hazard * value * mean).sum(axis=0)
        if gone is not lost:
            hazard, value, rate = self._steps(gone, start)
            mean = _mean_decay(rate)
        if self._flowing:
            return default, (self._accrues * value * mean).sum(axis=0)
        small = np.abs(rate) < 1e-4
        late = np.where(small, 0.5 - rate / 3, (mean - np.exp(-rate)) / np.where(small, 1, rate))
        on_default = (hazard * value * (self._accrued * mean + self._accrues * late)).sum(axis=0)
        return default, self._coupons @ (start - gone) + on_default - self._rebate * start

    def _steps(self, lost: Floats, start: Floats | float) -> tuple[Floats, Floats, Floats]:
        """Each step's integrated hazard, discounted opening notional, and total decay."""
        # Rounding leaves about 1e-16 of a notional that is gone, so the floor sits above that.
        left = np.maximum(start - np.concatenate([np.zeros_like(lost[:1]), lost]), 1e-12)
        hazard = np.log(left[:-1] / left[1:])
        return hazard, left[:-1] * self._discount, hazard + self._decay


def _mean_decay(rate: Floats) -> Floats:
    """The mean of ``exp(-rate * u)`` for u from 0 to 1."""
    safe = np.where(rate == 0, 1e-300, rate)
    return np.asarray(-np.expm1(-safe) / safe)


def _accrued(schedule: Schedule, times: Floats, steps: int) -> Floats:
    """The accrual at times, of which each period has ``steps``."""
    since = times - schedule.start.repeat(steps)
    if not schedule.dates:
        return since
    speed = schedule.accrual / (schedule.end - schedule.start)
    return (since + schedule.head_start) * speed.repeat(steps)


def _rebate(schedule: Schedule, discount: Discount) -> float:
    if not schedule.accrued:
        return 0.0
    return schedule.accrued * float(discount(np.array([schedule.settlement]))[0])


def _subdivided(edges: Floats, steps: int) -> Floats:
    limits.within((len(edges) - 1) * steps, limits.LOSS_DATES, "loss dates", "steps_per_period")
    return np.interp(np.arange((len(edges) - 1) * steps + 1) / steps, np.arange(len(edges)), edges)


def contract_legs(deal: Deal, schedule: Schedule, discount: Discount) -> Legs:
    """The legs of the deal's convention."""
    if deal.legs != "continuous":
        return LinearLegs(schedule, discount, deal.steps_per_period, deal.legs == "standard")
    maturity = schedule.end[-1]
    pillars = np.append(1 / 52, np.arange(1, ceil(12 * maturity)) / 12)
    edges = np.concatenate([[0.0], pillars[pillars < maturity - 1e-9], [maturity]])
    return LogLinearLegs(schedule, discount, _subdivided(edges, deal.steps_per_period), True)


def cds_legs(deal: Deal, schedule: Schedule, discount: Discount, knots: Floats) -> Legs:
    """The legs of a single-name CDS whose intensity changes at ``knots``.

    A dated deal uses the ISDA standard model. An undated one uses its own convention, so that its
    0-100% tranche and its index agree.
    """
    if not schedule.dates:
        return contract_legs(deal, schedule, discount)
    inner = np.concatenate([discount.pillars, knots])
    edges = np.union1d(schedule.end, inner[inner < schedule.end[-1]])
    return LogLinearLegs(schedule, discount, edges, False)

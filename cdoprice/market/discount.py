"""Discount factors: log-linear between pillars, with the last forward rate carried on."""

from math import ceil
from typing import NamedTuple

import numpy as np

from cdoprice.kernels.arrays import Floats
from cdoprice.model.curve import Curve
from cdoprice.model.deal import Deal
from cdoprice.model.errors import DealError

_FAR = 2000.0
_SWAP_DAY_COUNT = 365 / 360


class Discount(NamedTuple):
    """``logs`` are the logarithms of the discount factors at ``pillars``, which start at 0."""

    pillars: Floats
    logs: Floats

    def __call__(self, times: Floats) -> Floats:
        """At ascending times."""
        if len(self.logs) == 2:
            logs = times * (self.logs.item(1) / _FAR)
            largest = abs(logs.item(-1))
        else:
            logs = np.interp(times, self.pillars, self.logs)
            largest = np.abs(logs).max()
        if largest > 600:
            raise DealError("the discount factors overflow or vanish before maturity", "rate")
        return np.exp(logs)


def discount_curve(deal: Deal, shift: float = 0.0) -> Discount:
    """The deal's curve, with ``shift`` added to every rate."""
    curve = deal.rate
    if not isinstance(curve, Curve):
        rate = np.log1p(curve + shift) if deal.compounding == "annual" else curve + shift
        return Discount(np.array([0.0, _FAR]), np.array([0.0, -rate * _FAR]))
    if curve.kind == "discount_factors":
        logs = np.log(curve.values) - shift * curve.times
    elif curve.kind == "swap_rates":
        logs = _swap_logs(curve.times, curve.values + shift)
    else:
        rates = curve.values + shift
        logs = -curve.times * (np.log1p(rates) if deal.compounding == "annual" else rates)
    times, logs = np.append(0.0, curve.times), np.append(0.0, logs)
    forward = (logs[-1] - logs[-2]) / (times[-1] - times[-2])
    return Discount(
        np.append(times, _FAR), np.append(logs, logs[-1] + forward * (_FAR - times[-1]))
    )


def _swap_logs(times: Floats, rates: Floats) -> Floats:
    """Bootstraps par overnight swaps whose fixed leg pays yearly on ACT/360."""
    pillars, logs = np.append(0.0, times), np.zeros(len(times) + 1)
    for last, (maturity, rate) in enumerate(zip(times, rates, strict=True), start=1):
        paid = maturity - np.arange(max(ceil(maturity - 0.05), 1))[::-1]
        coupons = rate * _SWAP_DAY_COUNT * np.diff(paid, prepend=0.0)
        coupons[-1] += 1
        reach = np.interp(paid, pillars[last - 1 : last + 1], [0.0, 1.0])
        for _ in range(50):
            flows = coupons * np.exp(np.interp(paid, pillars[: last + 1], logs[: last + 1]))
            step = (flows.sum() - 1) / max(flows @ reach, 1e-30)
            logs[last] -= np.clip(step, -1, 1)
            if abs(step) < 1e-13:
                break
        else:
            raise DealError(f"no discount factor gives the {maturity:g}-year swap rate", "rate")
    return logs[1:]

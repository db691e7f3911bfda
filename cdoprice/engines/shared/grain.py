"""Describe the steps in which a pool's loss moves, which a smooth law leaves out."""

from cmath import polar
from math import pi
from typing import NamedTuple

import numpy as np

from cdoprice.kernels.arrays import Floats
from cdoprice.market.exposures import Exposures


class Grain(NamedTuple):
    """The sizes of a pool's losses l, as ``kernels.next_terms`` takes them.

    ``typical_loss`` is ``E l^3 / E l^2``. ``unevenness`` is ``E l^4 E l^2 / (E l^3)^2``, which is 1
    for equal losses. ``ripple[strike]`` times the loss's density is what a lattice adds to a put.
    """

    typical_loss: float
    unevenness: float
    ripple: Floats


def loss_grain(pool: Exposures, strikes: Floats) -> Grain:
    """Return the pool's grain at these strikes.

    With unequal losses, the lattice is that of the median loss. Each default then damps and shifts
    its ripple, by the characteristic function of one loss at the lattice's frequency.
    """
    if unit := pool.unit:
        return Grain(unit, 1.0, np.array([_lattice_term(unit, k / unit) for k in strikes.tolist()]))
    losses = pool.loss.repeat(pool.count)
    squares = losses * losses
    second, third, fourth = (
        float(losses @ losses),
        float(squares @ losses),
        float(squares @ squares),
    )
    unit = float(np.sort(losses)[pool.names // 2])
    exponents = 2j * pi / unit * pool.loss
    if pool.laws:
        exponents -= 2 * (pi / unit) ** 2 * pool.variance
    height, phase = polar(np.exp(exponents) @ pool.count / pool.names)
    defaults = strikes * (pool.names / losses.sum())
    places = strikes / unit - defaults * (phase / (2 * pi))
    ripple = [_lattice_term(unit, place) for place in places.tolist()] * height**defaults
    return Grain(third / second, fourth * second / third**2, ripple)


def _lattice_term(unit: float, place: float) -> float:
    """Return the first Euler-Maclaurin coefficient of a put struck at ``place`` units."""
    x = place % 1
    return unit**2 / 2 * (x * (1 - x) - 1 / 6)

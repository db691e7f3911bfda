"""Evaluate conditional default probabilities, and the distribution functions behind them."""

import numpy as np
from scipy.special import ndtr, ndtri

from cdoprice.kernels.arrays import (
    CELLS_PER_OCTAVE,
    GUMBEL_LINK,
    NORMAL_LINK,
    Floats,
    Ints,
    Link,
)


def normal_cdf(y: Floats) -> Floats:
    """Return the standard normal distribution function."""
    return np.asarray(ndtr(y))


def normal_pdf(y: Floats) -> Floats:
    """Return the standard normal density, held just above 0 in the far tails."""
    return np.asarray(np.exp(-0.5 * np.clip(y, -37, 37) ** 2) / np.sqrt(2 * np.pi))


def normal_quantile(p: Floats) -> Floats:
    """Return the standard normal quantile. Each tail is held at 1e-19, so that it is finite."""
    score = ndtri(np.maximum(np.minimum(p, 1 - p), 1e-19))
    return np.asarray(np.where(p > 0.5, -score, score))


def spline(knots: Floats, z: Floats) -> Floats:
    """Return the value and the slope at z of a cubic Hermite spline, on a new first axis.

    The three rows of ``knots`` are ascending positions, values and slopes. z is held within the
    positions.
    """
    from scipy.interpolate import CubicHermiteSpline

    curve, inside = CubicHermiteSpline(*knots), z.clip(knots[0, 0], knots[0, -1])
    return np.array([curve(inside), curve(inside, 1)])


def link_law(link: Link, y: Floats, density: bool) -> Floats:
    """Return the link's distribution function G at y or, with ``density``, its density."""
    if link.kind == NORMAL_LINK.kind:
        return normal_pdf(y) if density else normal_cdf(y)
    if link.kind == GUMBEL_LINK.kind:
        rate = np.exp(np.clip(-y, -45, 6))
        return np.exp(-rate) * (rate if density else 1.0)
    cells = len(link.table) // 2
    v = np.minimum(1 + np.abs(y), 2.0 ** (cells // CELLS_PER_OCTAVE) * (1 - 2.0**-52))
    mantissa, power = np.frexp(v)
    part = np.floor((2 * mantissa - 1) * CELLS_PER_OCTAVE)
    u = v - np.ldexp(1 + part / CELLS_PER_OCTAVE, power - 1)
    cell = (power - 1) * CELLS_PER_OCTAVE + part.astype(int) + (y > 0) * cells
    c0, c1, c2, c3 = link.table.T[:, cell]
    if density:
        return np.asarray(np.abs((3 * c3 * u + 2 * c2) * u + c1))
    return np.asarray(np.clip(((c3 * u + c2) * u + c1) * u + c0, 0, 1))


def conditional(
    link: Link,
    level: Floats,
    slope: Floats,
    date: Ints,
    scale: Floats,
    x: Floats,
    density: bool = False,
) -> Floats:
    """Return ``G(level * scale - slope * x)``, or G's density there, as ``[panel, name, lane]``.

    ``level`` is ``[date, name]``, ``slope`` is ``[name]``, ``date`` and ``scale`` are ``[panel]``,
    and ``x`` is ``[panel, lane]``.
    """
    y = (level[date] * scale[:, None])[:, :, None] - slope[:, None] * x[:, None, :]
    return link_law(link, y, density)


def grouped_conditional(
    level: Floats,
    slope: Floats,
    group: Ints,
    date: Ints,
    scale: Floats,
    x: Floats,
    density: bool = False,
) -> Floats:
    """Return ``Phi(level * scale - slope * x[group])``, or its density, as ``[panel, name, lane]``.

    ``level`` is ``[date, name]``, ``slope`` and ``group`` are ``[name]``, ``date`` is ``[panel]``,
    ``scale`` is ``[panel, lane]``, and ``x`` is ``[panel, group, lane]``.
    """
    y = level[date, :, None] * scale[:, None] - slope[:, None] * x.take(group, axis=1)
    return link_law(NORMAL_LINK, y, density)

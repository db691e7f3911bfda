"""Conditional default probabilities, and the sums that place the factor nodes."""

import numpy as np
from scipy.special import ndtr, ndtri

from cdoprice.kernels.arrays import (
    CELLS_PER_OCTAVE,
    GUMBEL_LINK,
    LANES,
    NORMAL_LINK,
    Floats,
    Ints,
    Link,
)

_BIN_WIDTH = 0.5


def normal_cdf(y: Floats) -> Floats:
    """The standard normal law."""
    return np.asarray(ndtr(y))


def normal_pdf(y: Floats) -> Floats:
    return np.asarray(np.exp(-0.5 * np.clip(y, -37, 37) ** 2) / np.sqrt(2 * np.pi))


def normal_quantile(p: Floats) -> Floats:
    """The inverse normal law, with each tail held at 1e-19 so that it stays finite."""
    score = ndtri(np.maximum(np.minimum(p, 1 - p), 1e-19))
    return np.where(p > 0.5, -score, score)


def _law(link: Link, y: Floats, density: bool) -> Floats:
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
    """``G(level * scale - slope * x)``, or G's density there, as ``[panel, name, lane]``.

    ``level`` is ``[date, name]``, ``slope`` is ``[name]``, ``date`` and ``scale`` are ``[panel]``,
    and ``x`` is ``[panel, lane]``.
    """
    y = (level[date] * scale[:, None])[:, :, None] - slope[:, None] * x[:, None, :]
    return _law(link, y, density)


def survey(
    link: Link,
    level: Floats,
    slope: Floats,
    date: Ints,
    scale: Floats,
    x: Floats,
    count: Floats,
    loss: Floats,
    square: Floats,
) -> Floats:
    """Rough sums over the pool at ``x[row, point]``, as ``[4, row, point]``.

    They are the loss's mean and variance, the Fisher information about x, and the variance of
    the number of defaults. Names that share a slope are pooled by level. Points come in panels.
    """
    out = np.empty((4, *x.shape))
    shared_slope = bool((slope == slope[0]).all())
    for row, levels in enumerate(level[date]):
        place = (levels - levels.min()) * (scale[row] / _BIN_WIDTH)
        pooled = shared_slope and place.max() < len(slope)
        bins = place.astype(int) if pooled else np.arange(len(slope))
        n, at, steep, mean, second = (
            np.bincount(bins, count * term)[np.unique(bins)]
            for term in (1.0, levels * scale[row], slope, loss, square)
        )
        y = (at / n)[:, None] - np.outer(steep / n, x[row])
        p = _law(link, y, False)
        spread, change = p * (1 - p), (steep / n)[:, None] * _law(link, y, True)
        out[:, row] = mean @ p, second @ spread, n @ (change**2 / (spread + 1e-15)), n @ spread
    return out


def trapezoid(start: Floats, step: Floats, panels: Ints) -> tuple[Floats, Floats]:
    """Evenly spaced nodes for a standard normal factor, and their weights, as ``[panel, lane]``.

    Each row of the arguments is one grid. Its end nodes also carry the weight of every node that
    would lie beyond them.
    """
    nodes, weights = [], []
    for first, h, count in zip(start, step, panels * LANES, strict=True):
        z = first + h * np.arange(count)
        weight = h * normal_pdf(z)
        weight[0] += h * normal_pdf(np.arange(z[0] - h, -9.0, -h)).sum()
        weight[-1] += h * normal_pdf(np.arange(z[-1] + h, 9.0, h)).sum()
        nodes.append(z)
        weights.append(weight)
    return np.concatenate(nodes).reshape(-1, LANES), np.concatenate(weights).reshape(-1, LANES)

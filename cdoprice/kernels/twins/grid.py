"""Plan the trapezoid rule's nodes, from a rough scan of the pool along the factor.

The window ends where the factor's tail, times the chance that any tranche is still neither whole
nor wiped out, falls below the error allowed. The step comes from the Fisher information I of the
defaults about the factor: no function of them bends on a scale below 1 / sqrt(I), and the rule's
error falls as exp(-2 pi^2 / (I h^2)).
"""

from math import ceil, log, sqrt

import numpy as np

from cdoprice.kernels.arrays import LANES, NORMAL_LINK, Floats, Grid, Ints, Link, PayoffScales
from cdoprice.kernels.twins.factor import link_law, normal_pdf

_BIN_WIDTH = 0.5
_FEWEST_SCANNED, _MOST_SCANNED, _EVEN_SCANNED = 32, 1024, 24
_MOST_NODES = 5000


def plan(
    link: Link,
    level: Floats,
    slope: Floats,
    date: Ints,
    scale: Floats,
    law: Floats,
    count: Ints,
    loss: Floats,
    error: Floats,
    scales: PayoffScales,
) -> Grid:
    """Return a grid for each row. A row has no panels if an even grid would be wasteful there.

    The first five arguments are those of ``conditional``, by row. ``law`` is ``[3, knot]``: the
    normal score z, the factor x and dx/dz; with no knots, x is z.
    """
    grid = Grid(np.zeros(len(date)), np.zeros(len(date)), np.zeros(len(date), np.int32))
    law = law if law.size else np.array([[-99.0, 99], [-99, 99], [1, 1]])
    for row, levels in enumerate(level[date] * scale[:, None]):
        log_accuracy = -log(min(max(error[row], 1e-16), 1e-3))
        bins = _bin_names(levels, slope, count, loss)
        z = _scan_points(bins, link.kind == NORMAL_LINK.kind, law, sqrt(2 * log_accuracy))
        if z is None:
            continue
        mean, variance, squared_frequency = _scan(link, bins, law, z, log_accuracy, scales)
        first, last = 0, len(z) - 1
        if slope.min() >= 0:
            first, last = _find_window(z, mean, variance, log_accuracy, scales)
        widest = 2 * np.pi / sqrt(squared_frequency[first : last + 1].max() + 2 * log_accuracy)
        width = z[last] - z[first]
        if widest > 1e-5 and width < _MOST_NODES * widest:
            grid.start[row], grid.panels[row] = z[first], ceil((width / widest + 1) / LANES)
            grid.step[row] = max(width / (grid.panels[row] * LANES - 1), widest / 2)
    return grid


def _bin_names(level: Floats, slope: Floats, count: Ints, loss: Floats) -> Floats:
    """Return the level, slope, count, loss and squared loss of bins of names: ``[5, bin]``.

    If the names share a slope, those of similar level share a bin, to make the scan quick.
    """
    place = (level - level.min()) / _BIN_WIDTH
    pooled = np.ptp(slope) == 0 and place.max() < len(slope)
    members = place.astype(int) if pooled else np.arange(len(slope))
    terms = level, slope, 1.0, loss, loss**2
    bins: Floats = np.array([np.bincount(members, count * term) for term in terms], float)
    bins = bins[:, bins[2] > 0]
    bins[:2] /= bins[2]
    return bins


def _scan_points(bins: Floats, thin_tails: bool, law: Floats, reach: float) -> Floats | None:
    """Return the scores at which to scan the pool, or None if too many would be needed.

    They are close enough that no name can pass from safe to lost between two of them.
    """
    steepest = np.abs(bins[1]).max()
    level, slope = bins[:2, np.abs(bins[1]) > 1e-12 * steepest]
    width = (reach + 2 if thin_tails else 5) / np.abs(slope)
    ends = [(level / slope - width).min(), (level / slope + width).max()]
    low, high = np.clip(ends, *np.interp([-reach, reach], law[0], law[1]))
    points = max(LANES * ceil((high - low) * steepest / LANES), _FEWEST_SCANNED)
    if points > _MOST_SCANNED:
        return None
    z = np.interp(np.linspace(low, high, points), law[1], law[0])
    return np.sort(np.append(z, np.linspace(-reach, reach, 0 if thin_tails else _EVEN_SCANNED)))


def _scan(
    link: Link, bins: Floats, law: Floats, z: Floats, log_accuracy: float, scales: PayoffScales
) -> tuple[Floats, Floats, Floats]:
    """Return the loss's mean and variance at each z, and the squared frequency to resolve there.

    The Fisher information is the sum over names of ``(dp/dz)^2 / (p (1 - p))``.
    """
    level, slope, count, loss, square = bins
    y = level[:, None] - np.outer(slope, np.interp(z, law[0], law[1]))
    p, p_slope = link_law(link, y, False), slope[:, None] * link_law(link, y, True)
    mean, default_variance = loss @ p, p * (1 - p)
    variance = square @ default_variance + scales.recovery_variance * mean
    information = (
        count @ (p_slope**2 / (default_variance + 1e-15)) * np.interp(z, law[0], law[2]) ** 2
    )
    # A turn's size is the factor's density times the share of a tranche that the loss's spread is.
    size = 0.06 * np.clip(scales.steepness * np.sqrt(variance) / 3, 1e-30, 1)
    digits = np.maximum(log_accuracy + np.log(size) - 0.5 * z * z, 0)
    # With few expected defaults the error falls only as exp(-1 / h): hence the second term.
    return (
        mean,
        variance,
        information * digits * (2 + 0.25 * digits / (1 + count @ default_variance)),
    )


def _find_window(
    z: Floats, mean: Floats, variance: Floats, log_accuracy: float, scales: PayoffScales
) -> tuple[int, int]:
    """Return the indices of the first and the last score that the grid must cover.

    Below the first, Bernstein's inequality shows that every tranche is wiped out. Above the last,
    Markov's inequality shows that none is touched. Both hold to within the allowed error.
    """
    top, steepness, largest, _ = scales
    excess = np.maximum(mean - top, 0)
    bernstein = excess**2 / (2 * variance + 2 / 3 * largest * excess + 1e-300)
    not_wiped = bernstein + 0.5 * np.minimum(z, 0) ** 2 < log_accuracy
    good = np.maximum(z, 0)  # The 8 allows for bins, which understate a mean this far out.
    hit = 8 * steepness * mean > (1 + 2.5 * good) * np.exp(0.5 * good**2 - log_accuracy)
    first = int(np.append(not_wiped[1:-1], True).argmax())
    return first, max(first, int(np.flatnonzero(hit[:-1]).max(initial=-1)) + 1)


def trapezoid(grid: Grid, probes: Ints) -> tuple[Ints, Ints, Floats, Floats]:
    """Return each grid's first panel, and then each panel's row, nodes and normal weights.

    After the rows' own grids comes one for each row in ``probes``: on the midpoints, half a panel
    longer at each end, and sharing the row's weight equally. The end nodes of a grid also carry the
    weight of every node that would lie beyond them.
    """
    rows = np.append(np.arange(len(grid.start)), probes).astype(np.int32)
    is_probe = np.arange(len(rows)) >= len(grid.start)
    panels, nodes, weights = grid.panels[rows] + is_probe, [], []
    for row, staggered, count in zip(rows, is_probe, panels * LANES, strict=True):
        h = grid.step[row]
        z = grid.start[row] + h * (np.arange(count) - staggered * (LANES - 1) / 2)
        weight = h * normal_pdf(z)
        weight[0] += h * normal_pdf(np.arange(z[0] - h, -9.0, -h)).sum()
        weight[-1] += h * normal_pdf(np.arange(z[-1] + h, 9.0, h)).sum()
        nodes.append(z.reshape(-1, LANES))
        weights.append(weight.reshape(-1, LANES) * (0.5 if row in probes else 1))
    return panels.cumsum() - panels, rows.repeat(panels), np.vstack(nodes), np.vstack(weights)


def panel_sums(values: Floats, weights: Floats) -> Floats:
    """Return ``values[panel, value, lane]`` summed over lanes under ``weights[panel, lane]``."""
    return np.asarray(np.vecdot(values, weights[:, None]))

"""Print the histogram and the tables of ``cdoprice loss``."""

import sys
from itertools import pairwise
from math import ceil

import numpy as np

from cdoprice.analytics.loss import LossDistribution
from cdoprice.kernels.arrays import Floats
from cdoprice.report.prices import fixed
from cdoprice.report.terminal import print_line, table
from cdoprice.terms.tranche import span_label

_LONGEST_BAR = 46
_ROUND_WIDTHS = np.outer(10.0 ** np.arange(-9, 1), [1, 2, 2.5, 5]).ravel()


def histogram(
    distribution: LossDistribution, bins: int, tail_probability: float
) -> tuple[Floats, Floats]:
    """Return the edges of about ``bins`` bins, and the probability of each bin and of the tail.

    The tail lies beyond the last edge, and holds at most ``tail_probability``. On a coarse lattice
    every bin holds the same number of points, or the bars would alternate in height.
    """
    low, cumulative = float(distribution.losses[0]), distribution.probabilities.cumsum()
    high = distribution.losses[
        min(int(np.searchsorted(cumulative, 1 - tail_probability)), len(cumulative) - 1)
    ]
    gaps, width = np.diff(distribution.losses), max(high - low, 1e-9) / bins
    if len(gaps) and np.ptp(gaps[: 5 * bins]) < 1e-9 and gaps[0] > width / 12:
        width = gaps[0] * ceil(width / gaps[0])
    else:
        width = _ROUND_WIDTHS[np.searchsorted(_ROUND_WIDTHS, width)]
        low = width * np.floor(low / width + 1e-9)
    count = int((high - low) / width + 1e-9) + 1
    bin_index = np.minimum(((distribution.losses - low) / width + 1e-9).astype(int), count)
    probabilities = np.bincount(bin_index, distribution.probabilities, count + 1).astype(float)
    return low + width * np.arange(count + 1), probabilities


def print_loss(distribution: LossDistribution, top: int) -> None:
    """Print the distribution, its tail measures, and the ``top`` contributions (all if 0)."""
    percent = fixed(3, 100)
    expected_loss = percent(distribution.expected_loss)
    print_line(
        f"Expected loss after {distribution.horizon:.4g} years: {expected_loss}% of the pool"
    )
    edges, chances = histogram(distribution, 18, 0.001)
    labels = [f"{100 * a:.4g} to <{100 * b:.4g}" for a, b in pairwise(edges)]
    labels.append(f"{100 * edges[-1]:.4g} or more")
    block = "\u2588" if "utf" in (sys.stdout.encoding or "").lower() else "#"
    print(f"\n{'Loss %':>18}  Chance %")
    for label, chance in zip(labels, chances, strict=True):
        bar = block * round(_LONGEST_BAR * chance / chances.max())
        print(f"{label:>18}  {percent(chance):>8}  {bar}".rstrip())
    levels = {key: f"{100 * float(key):.8g}%" for key in distribution.var}
    rows = [
        [label, percent(distribution.var[key]), percent(distribution.es[key])]
        for key, label in levels.items()
    ]
    table(["Level", "Value at\nrisk %", "Expected\nshortfall %"], rows)
    if distribution.tranches:
        rows = [
            [
                span_label(t.attach, t.detach),
                *map(percent, (t.hit_probability, t.wipeout_probability, t.expected_loss)),
            ]
            for t in distribution.tranches
        ]
        table(["Tranche", "Chance of\na hit %", "Chance of\nwipe-out %", "Expected\nloss %"], rows)
    if not distribution.contributions:
        return
    contributions = np.array(list(distribution.contributions.values())).T
    order = np.argsort(-contributions[:, -1].round(13), kind="stable")[: top or None]
    print_line()
    note = f" (top {len(order)} of {len(contributions)})" if len(order) < len(contributions) else ""
    print_line(f"Contributions to expected shortfall, in % of the pool{note}")
    table(
        ["Name", *levels.values()],
        [[distribution.names[n], *map(fixed(4, 100), contributions[n])] for n in order],
    )

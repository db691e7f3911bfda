"""The histogram and tables of ``loss``."""

import sys
from itertools import pairwise
from math import ceil

import numpy as np

from cdoprice.analytics.loss import LossDistribution
from cdoprice.kernels.arrays import Floats
from cdoprice.report.prices import fixed
from cdoprice.report.terminal import say, table
from cdoprice.terms.tranche import span_label

_BAR = 46
_ROUND_WIDTHS = np.outer(10.0 ** np.arange(-9, 1), [1, 2, 2.5, 5]).ravel()


def histogram(law: LossDistribution, bins: int, beyond: float) -> tuple[Floats, Floats]:
    """Edges, and the chance of each bin and then of the rest, which is at most ``beyond``.

    On a coarse lattice every bin holds the same number of points, so that the bars do not beat.
    """
    low, cumulative = float(law.losses[0]), law.probabilities.cumsum()
    high = law.losses[min(int(np.searchsorted(cumulative, 1 - beyond)), len(cumulative) - 1)]
    gaps, width = np.diff(law.losses), max(high - low, 1e-9) / bins
    if len(gaps) and np.ptp(gaps[: 5 * bins]) < 1e-9 and gaps[0] > width / 12:
        width = gaps[0] * ceil(width / gaps[0])
    else:
        width = _ROUND_WIDTHS[np.searchsorted(_ROUND_WIDTHS, width)]
        low = width * np.floor(low / width + 1e-9)
    count = int((high - low) / width + 1e-9) + 1
    place = np.minimum(((law.losses - low) / width + 1e-9).astype(int), count)
    chances = np.bincount(place, law.probabilities, count + 1).astype(float)
    return low + width * np.arange(count + 1), chances


def print_loss(law: LossDistribution, top: int) -> None:
    percent = fixed(3, 100)
    say(f"Expected loss after {law.horizon:.4g} years: {percent(law.expected_loss)}% of the pool")
    edges, chances = histogram(law, 18, 0.001)
    labels = [f"{100 * a:.4g} to <{100 * b:.4g}" for a, b in pairwise(edges)]
    labels.append(f"{100 * edges[-1]:.4g} or more")
    block = "\u2588" if "utf" in (sys.stdout.encoding or "").lower() else "#"
    print(f"\n{'Loss %':>18}  Chance %")
    for label, chance in zip(labels, chances, strict=True):
        bar = block * round(_BAR * chance / chances.max())
        print(f"{label:>18}  {percent(chance):>8}  {bar}".rstrip())
    levels = {key: f"{100 * float(key):.8g}%" for key in law.var}
    rows = [[label, percent(law.var[key]), percent(law.es[key])] for key, label in levels.items()]
    table(["Level", "Value at\nrisk %", "Expected\nshortfall %"], rows)
    if law.tranches:
        rows = [
            [
                span_label(t.attach, t.detach),
                *map(percent, (t.hit_probability, t.wipeout_probability, t.expected_loss)),
            ]
            for t in law.tranches
        ]
        table(["Tranche", "Chance of\na hit %", "Chance of\nwipe-out %", "Expected\nloss %"], rows)
    if not law.contributions:
        return
    shares = np.array(list(law.contributions.values())).T
    order = np.argsort(-shares[:, -1].round(13), kind="stable")[: top or None]
    say()
    shown = f" (top {len(order)} of {len(shares)})" if len(order) < len(shares) else ""
    say(f"Contributions to expected shortfall, in % of the pool{shown}")
    table(
        ["Name", *levels.values()], [[law.names[n], *map(fixed(4, 100), shares[n])] for n in order]
    )

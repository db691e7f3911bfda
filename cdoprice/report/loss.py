"""Print the histogram and the tables of ``cdoprice loss``."""

import sys
from collections.abc import Sequence
from itertools import pairwise
from math import ceil
from typing import NamedTuple

import numpy as np

from cdoprice.analytics.loss import LossDistribution
from cdoprice.kernels.arrays import Floats
from cdoprice.report.prices import fixed
from cdoprice.report.terminal import print_line, table
from cdoprice.report.text import years_text
from cdoprice.terms.tranche import span_label

_LONGEST_BAR = 46
_ROUND_WIDTHS = np.outer(10.0 ** np.arange(-9, 1), [1, 2, 2.5, 5]).ravel()
_PERCENT = fixed(3, 100)
_TRANCHE_HEADERS = {
    "hit_probability": "Chance of\na hit %",
    "wipeout_probability": "Chance of\nwipe-out %",
    "expected_loss": "Expected\nloss %",
}


class _Column(NamedTuple):
    """Fractions to print in percent, with their standard errors if they have any."""

    header: str
    values: Sequence[float] | Floats
    errors: Sequence[float] | Floats = ()
    digits: int = 3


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
    expected_loss = _PERCENT(distribution.expected_loss)
    print_line(
        f"Expected loss after {years_text(round(distribution.horizon, 3))}: "
        f"{expected_loss}% of the pool"
    )
    if distribution.paths:
        print_line(
            f"The tail is simulated on {distribution.paths:,} paths; s.e. is a standard error."
        )
    _print_histogram(distribution)
    _print_levels(distribution)
    _print_tranches(distribution)
    _print_sectors(distribution)
    _print_names(distribution, top)


def sector_labels(distribution: LossDistribution) -> list[str]:
    """Return the sectors' labels, with one for the names that have no sector."""
    return [sector or "(none)" for sector in distribution.sectors or ()]


def level_label(key: str) -> str:
    """Return a confidence level in percent."""
    return f"{100 * float(key):.8g}%"


def _print_histogram(distribution: LossDistribution) -> None:
    edges, chances = histogram(distribution, 18, 0.001)
    labels = [f"{100 * a:.4g} to <{100 * b:.4g}" for a, b in pairwise(edges)]
    labels.append(f"{100 * edges[-1]:.4g} or more")
    block = "\u2588" if "utf" in (sys.stdout.encoding or "").lower() else "#"
    print(f"\n{'Loss %':>18}  Chance %")
    for label, chance in zip(labels, chances, strict=True):
        bar = block * round(_LONGEST_BAR * chance / chances.max())
        print(f"{label:>18}  {_PERCENT(chance):>8}  {bar}".rstrip())


def _print_levels(distribution: LossDistribution) -> None:
    var_errors, es_errors = distribution.var_errors or {}, distribution.es_errors or {}
    columns = [
        _Column("Value at\nrisk %", list(distribution.var.values()), list(var_errors.values())),
        _Column("Expected\nshortfall %", list(distribution.es.values()), list(es_errors.values())),
    ]
    _print_columns("Level", list(map(level_label, distribution.var)), columns)


def _print_tranches(distribution: LossDistribution) -> None:
    if not (tranches := distribution.tranches):
        return
    columns = [
        _Column(
            header,
            [getattr(tranche, field) for tranche in tranches],
            [getattr(tranche, f"{field}_error") for tranche in tranches if distribution.paths],
        )
        for field, header in _TRANCHE_HEADERS.items()
    ]
    _print_columns("Tranche", [span_label(t.attach, t.detach) for t in tranches], columns)


def _print_sectors(distribution: LossDistribution) -> None:
    """Print each sector's shares, with the largest share of the farthest tail first."""
    shares, expected_losses = distribution.sector_shares, distribution.sector_expected_losses
    if shares is None or expected_losses is None:
        return
    columns = [
        _Column("Share of\npool %", shares, digits=1),
        _Column("Expected\nloss, % of\nthe pool", expected_losses),
    ]
    tail_shares = {
        key: parts / (distribution.es[key] or 1)
        for key, parts in (distribution.sector_contributions or {}).items()
    }
    columns += [
        _Column(f"Share of\n{level_label(key)}\ntail %", parts, digits=1)
        for key, parts in tail_shares.items()
    ]
    order = _largest_first(np.asarray(columns[-1].values))
    _print_columns("Sector", sector_labels(distribution), columns, order)
    if errors := distribution.sector_contribution_errors:
        largest = max(errors[key].max() / (distribution.es[key] or 1) for key in errors)
        print_line(
            f"The shares of the tail have standard errors of up to {100 * largest:.2f} points."
        )


def _print_names(distribution: LossDistribution, top: int) -> None:
    if not (contributions := distribution.contributions):
        return
    errors, count = distribution.contribution_errors or {}, len(distribution.names)
    order = _largest_first(list(contributions.values())[-1])[: top or None]
    print_line()
    note = f" (top {len(order)} of {count})" if len(order) < count else ""
    print_line(f"Contributions to expected shortfall, in % of the pool{note}")
    columns = [
        _Column(level_label(key), parts, errors.get(key, ()), digits=4)
        for key, parts in contributions.items()
    ]
    _print_columns("Borrower" if errors else "Name", distribution.names, columns, order)
    if errors:
        print_line("Borrowers within a few standard errors of each other may rank either way.")


def _largest_first(values: Floats) -> list[int]:
    """Return the places of the values from the largest down, with ties in their own order."""
    return list(np.argsort(-values.round(13), kind="stable").tolist())


def _print_columns(
    title: str, labels: Sequence[str], columns: list[_Column], order: list[int] | None = None
) -> None:
    """Print the rows in ``order``, or else all. Standard errors stand beside their figures."""
    places = range(len(labels)) if order is None else order
    headers, cells = [title], [[labels[place] for place in places]]
    for column in columns:
        for header, values in ((column.header, column.values), ("s.e.", column.errors)):
            if len(values):
                headers.append(header)
                cells.append([fixed(column.digits, 100)(values[place]) for place in places])
    table(headers, list(zip(*cells, strict=True)))

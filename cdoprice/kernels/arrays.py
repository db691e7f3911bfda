"""The array types and layouts that every kernel shares.

A *node* is one value of the common factor at one date. Nodes are grouped into *panels* of
``LANES``, and a node's position in its panel is its *lane*. The lane is the last axis, so that one
vector instruction works on a whole panel. So the conditional default probabilities p are
``[panel, name, lane]``, and a formula reads the same if the panel and the lane are ignored.
"""

from typing import Any, NamedTuple, TypeAlias

import numpy as np

Floats: TypeAlias = np.ndarray[tuple[Any, ...], np.dtype[np.float64]]
Ints: TypeAlias = np.ndarray[tuple[Any, ...], np.dtype[np.signedinteger[Any]]]
Flags: TypeAlias = np.ndarray[tuple[Any, ...], np.dtype[np.bool_]]
Streams: TypeAlias = np.ndarray[tuple[Any, ...], np.dtype[np.uint64]]

LANES = 8
CELLS_PER_OCTAVE = 64
HAZARD_CELLS_PER_OCTAVE = 128
INTERPOLATION_NODES = 6


class Link(NamedTuple):
    """The distribution function G in ``p = G(level - slope * x)``: normal, Gumbel or a table.

    A table is ``[cell, 4]``: G's cubic in each cell, first for y <= 0 and then for y > 0. The cells
    cut each doubling of ``1 + |y|`` into ``CELLS_PER_OCTAVE`` equal parts.
    """

    kind: int
    table: Floats


NORMAL_LINK = Link(0, np.empty((0, 4)))
GUMBEL_LINK = Link(1, np.empty((0, 4)))
TABLE_KIND = 2


class Grid(NamedTuple):
    """Evenly spaced factor nodes: each row's first node, spacing and number of panels."""

    start: Floats
    step: Floats
    panels: Ints


class PayoffScales(NamedTuple):
    """What the grid's planner needs to know of the tranches and the losses.

    ``steepness`` is 1 over the narrowest width. ``recovery_variance`` bounds a random recovery's
    variance per unit of mean loss.
    """

    top_strike: float
    steepness: float
    largest_loss: float
    recovery_variance: float


class Moves(NamedTuple):
    """How each name's default moves the pool's loss from state to state.

    Name i moves it by ``shift[t]`` with chance ``weight[t]``, for t in ``first[i]:first[i + 1]``,
    in ascending shifts of at most ``size``. ``maps`` is ``[class, size]``. Where it has rows, each
    name has one move, and its shift is the row that gives each state's successor. Index ``size``
    means "past the last state". Indices are int32.
    """

    first: Ints
    shift: Ints
    weight: Floats
    maps: Ints

    @property
    def size(self) -> int:
        """The number of states."""
        return int(self.maps.shape[1])


class Series(NamedTuple):
    """The parts of Hipp's series of order J that do not depend on the factor.

    Group g holds the names ``groups[g]:groups[g + 1]``, whose defaults all move the loss by one of
    ``taps[g]`` adjacent shifts from ``lowest[g]`` up. ``laws[g, k - 1, t]`` is the chance that k
    such defaults move it by ``k * lowest[g] + t``. ``binomials[k, j - 1]`` is the coefficient of
    h^k in ``(-1)^(j+1) (h - 1)^j / j``. Indices are int32.
    """

    groups: Ints
    lowest: Ints
    taps: Ints
    laws: Floats
    binomials: Floats


class Tree(NamedTuple):
    """The states of two halves of a pool, each built up one group of equal losses at a time.

    Group g holds the names ``groups[g]:groups[g + 1]``, and the law of its count of defaults fills
    ``slots[g]:slots[g + 1]``. Level j holds the states ``levels[j]:levels[j + 1]``; level 0 is the
    root. A state's chance is that of its ``parent`` times that in its ``slot``. The halves end at
    level ``split`` and at the last level, in ascending ``loss``. ``cuts[strike, state]`` counts the
    second half's states that leave one of the first below the strike. Indices are int32.
    """

    groups: Ints
    slots: Ints
    levels: Ints
    split: int
    parent: Ints
    slot: Ints
    loss: Floats
    cuts: Ints


class PathBorrowers(NamedTuple):
    """What turns random numbers into the borrowers' default times.

    ``latent[borrower]`` holds a, b and a threshold, above which the latent variable means no loss
    by the last date. ``table`` maps the latent variable to the integrated intensity at default. It
    is laid out as a ``Link``'s, with ``HAZARD_CELLS_PER_OCTAVE``. The intensities
    ``rates[borrower, piece]`` begin at the times ``starts``. Indices are int32.
    """

    sector: Ints
    latent: Floats
    table: Floats
    starts: Floats
    rates: Floats


class PathLoans(NamedTuple):
    """The loans, of which borrower i has ``first_loan[i]:first_loan[i + 1]``.

    ``terms[loan]`` holds the balance, the amount a year by which it falls after ``held_until``, the
    LGD and the maturity. ``live_dates`` counts the dates up to the maturity. Indices are int32.
    """

    first_loan: Ints
    terms: Floats
    live_dates: Ints
    held_until: float


class Waterfall(NamedTuple):
    """The dates, the base tranches' points, and the rules that pay them down.

    ``schedule[0, date]`` is the pool's balance without defaults, and ``schedule[1, date]`` is 1 at
    a coupon date and 0 at others. Paydown is pro rata while the loss is at most ``trigger``, so a
    negative one makes it sequential.
    """

    times: Floats
    schedule: Floats
    points: Floats
    trigger: float
    clean_up: float

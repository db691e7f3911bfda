"""Exact values for a pool with few names or few distinct losses, with no lattice.

The pool is split into two halves, whose losses A and B are independent given the factor:

    E(K - A - B)+ = sum over a of P(A = a) E(K - a - B)+

This module lists each half's possible losses. ``kernels.twins.halves`` does the sum.
"""

import numpy as np

from cdoprice import kernels
from cdoprice.engines.base import Engine
from cdoprice.engines.shared.states import common_unit
from cdoprice.kernels.arrays import Floats, Ints, Tree
from cdoprice.market.exposures import Exposures

_MOST_STATES = 12_000
_TILTS = np.geomspace(0.01, 30, 16)[:, None]
"""The exponents tried in Chernoff's bound, per unit of the mean loss."""


def _equal_loss_groups(pool: Exposures) -> tuple[Ints, Floats, Ints]:
    """Return the runs of names with equal losses: their edges, their loss and their size."""
    edges = np.flatnonzero(np.diff(pool.loss, prepend=-1, append=-1))
    return edges, pool.loss[edges[:-1]], np.add.reduceat(pool.count, edges[:-1])


def strikes_in_reach(pool: Exposures, strikes: Floats) -> int:
    """Return how many of the lowest strikes ``Halves`` should take.

    It takes those with few enough states, unless the recursion on a shared unit would be quicker.
    """
    _, loss, count = _equal_loss_groups(pool)
    # Chernoff's bound on the number of a half's states below each strike.
    tilt = _TILTS / loss.mean()
    log_sums = np.log(np.expm1(-tilt * loss * (count + 1)) / np.expm1(-tilt * loss)).sum(axis=1)
    log_states = (log_sums[:, None] / 2 + tilt * strikes).min(axis=0)
    reach = int(np.searchsorted(log_states, np.log(4 * _MOST_STATES)))
    if reach:
        break_even_states = 4 * np.exp(log_states[reach - 1]) / len(pool.loss)
        if common_unit(pool, float(strikes[reach - 1]), int(break_even_states)):
            return 0
    return reach


class Halves(Engine):
    """Joins the loss distributions of two halves of the pool at each strike."""

    one_pass = True

    def prepare(self) -> None:
        """Build the ``Tree`` of each half's losses below the top strike, group by group."""
        top, (edges, loss, count) = float(self.strikes[-1]), _equal_loss_groups(self.pool)
        sizes = np.minimum(count, top // loss).astype(int) + 1
        halves = _split_evenly(sizes, loss)
        order = [*halves[0], *halves[1]]
        slots = np.cumsum([0, *sizes[order]])
        self._names = np.concatenate([np.arange(edges[g], edges[g + 1]) for g in order])
        # Both halves grow from one root: the state with no loss.
        levels, losses = [0, 1], [np.zeros(1)]
        parents, state_slots = [np.zeros(1, int)], [np.zeros(1, int)]
        for half in halves:
            half_losses, first = losses[0], 0
            for group in half:
                sums = half_losses[:, None] + loss[group] * np.arange(sizes[group])
                parent, defaults = np.nonzero(sums < top)
                half_losses = sums[parent, defaults]
                if group == half[-1]:
                    ascending = half_losses.argsort()
                    half_losses = half_losses[ascending]
                    parent, defaults = parent[ascending], defaults[ascending]
                parents.append(first + parent)
                state_slots.append(slots[len(losses) - 1] + defaults)
                losses.append(half_losses)
                first = levels[-1]
                levels.append(first + len(half_losses))
        split = len(halves[0])
        self._tree = Tree(
            groups=np.cumsum([0, *np.diff(edges)[order]], dtype=np.int32),
            slots=slots.astype(np.int32),
            levels=np.array(levels, np.int32),
            split=split,
            parent=np.concatenate(parents, dtype=np.int32),
            slot=np.concatenate(state_slots, dtype=np.int32),
            loss=np.concatenate(losses),
            cuts=losses[-1].searchsorted(self.strikes[:, None] - losses[split]).astype(np.int32),
        )
        self.cost += 4.0 * levels[-1] + float(count @ sizes)
        self.width = 1 if kernels.BACKEND == "native" else levels[-1] // 8

    def __call__(self, p: Floats) -> Floats:
        names = self._names
        puts = kernels.halves(
            p.take(names, axis=1), self.pool.count[names], self._tree, self.strikes
        )
        return self.strikes[:, None] - puts

    def add_effects(self, p: Floats, mixes: Floats, dates: Ints, out: Floats) -> None:
        names, on_puts = self._names, np.zeros_like(out)
        arguments = p.take(names, axis=1), self._tree, self.strikes, mixes.take(names, axis=2)
        kernels.halves_adjoint(*arguments, dates, on_puts)
        out[..., names] -= on_puts


def _split_evenly(sizes: Ints, loss: Floats) -> tuple[list[int], list[int]]:
    """Split the groups into two halves with about as many states. The second is never empty.

    Each half ends with the group that multiplies its states most, so that earlier levels are small.
    """
    halves: tuple[list[int], list[int]] = [], []
    states = [1.0, 1.0]
    for group in np.lexsort((loss, -sizes)).tolist():
        side = int(states[1] <= states[0])
        halves[side].insert(0, group)
        states[side] *= sizes[group]
    return halves

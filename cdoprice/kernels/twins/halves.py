"""Exact puts on a pool's loss, from the loss distributions of two halves of the pool.

The halves' losses A and B are independent. B's put is piecewise linear in the strike, so running
sums over its sorted states give it anywhere. The cost of ``E(K - A - B)+`` is therefore the sum of
the halves' numbers of states, where the whole distribution would cost their product.
"""

from itertools import pairwise

import numpy as np

from cdoprice.kernels.arrays import LANES, Floats, Ints, Moves, Tree
from cdoprice.kernels.twins.lattice import recursion


def _count_laws(p: Floats, counts: Ints, tree: Tree) -> Floats:
    """Return the distribution of each group's number of defaults, as ``[slot, panel, lane]``."""
    laws = []
    for (start, stop), size in zip(pairwise(tree.groups), np.diff(tree.slots), strict=True):
        ones = np.ones(stop - start, np.int32)
        by_one = Moves(np.arange(len(ones) + 1), ones, 1.0 * ones, np.empty((0, size), np.int32))
        laws.append(recursion(p[:, start:stop], counts[start:stop], by_one).swapaxes(0, 1))
    return np.concatenate(laws)


def _state_chances(laws: Floats, tree: Tree) -> Floats:
    """Return the chance of every state in the tree, as ``[state, panel, lane]``."""
    chances = np.ones((len(tree.loss), *laws.shape[1:]))
    for start, stop in pairwise(tree.levels[1:]):
        chances[start:stop] = chances[tree.parent[start:stop]] * laws[tree.slot[start:stop]]
    return chances


def _conditional_put(
    known: slice, other: slice, chances: Floats, tree: Tree, strike: float
) -> Floats:
    """Return the put given each state of the ``known`` half, as ``[state, panel, lane]``.

    With k the strike less the known loss, and B the other half's loss, it is
    ``k P(B < k) - E[B; B < k]``.
    """
    gap, loss = strike - tree.loss[known], tree.loss[other]
    terms = np.array([chances[other], loss[:, None, None] * chances[other]])
    sums = np.concatenate([np.zeros_like(terms[:, :1]), terms.cumsum(axis=1)], axis=1)
    mass, mean = sums[:, np.searchsorted(loss, gap)]
    return np.asarray(gap[:, None, None] * mass - mean)


def _final_states(tree: Tree) -> tuple[slice, slice]:
    """Return where each complete half's states lie in the tree."""
    return slice(*tree.levels[tree.split : tree.split + 2]), slice(*tree.levels[-2:])


def halves(p: Floats, counts: Ints, tree: Tree, strikes: Floats) -> Floats:
    """Return ``E(K - L)+`` as ``[panel, strike, lane]``. Name i stands for ``counts[i]`` names."""
    chances, (first_half, second_half) = (
        _state_chances(_count_laws(p, counts, tree), tree),
        _final_states(tree),
    )
    puts = [
        (chances[first_half] * _conditional_put(first_half, second_half, chances, tree, k)).sum(
            axis=0
        )
        for k in strikes
    ]
    return np.stack(puts, axis=1)


def halves_adjoint(
    p: Floats, tree: Tree, strikes: Floats, mixes: Floats, date: Ints, out: Floats
) -> None:
    """Add each name's effect on each put to ``out``, with the arguments of ``adjoint``.

    The put's derivative in a final state's chance is the put given that state. A state's chance is
    its parent's times its slot's, so the product rule carries that derivative up the tree to each
    group's count of defaults, and from there to the names.
    """
    laws = _count_laws(p, np.ones(p.shape[1], np.int32), tree)
    chances, (first_half, second_half) = _state_chances(laws, tree), _final_states(tree)
    for k, strike in enumerate(strikes):
        by_state, by_slot = np.zeros_like(chances), np.zeros_like(laws)
        by_state[first_half] = _conditional_put(first_half, second_half, chances, tree, strike)
        by_state[second_half] = _conditional_put(second_half, first_half, chances, tree, strike)
        for stop, start in pairwise(tree.levels[:0:-1]):
            parent, slot = tree.parent[start:stop], tree.slot[start:stop]
            slopes = by_state[start:stop]
            np.add.at(by_slot, slot, slopes * chances[parent])
            np.add.at(by_state, parent, slopes * laws[slot])
        for (start, stop), slots in zip(pairwise(tree.groups), pairwise(tree.slots), strict=True):
            effects = _count_effects(p[:, start:stop], by_slot[slice(*slots)])
            summed = np.einsum("npl,wpnl->pwn", effects, mixes[:, :, start:stop])
            np.add.at(out[:, :, k, start:stop], date, summed)


def _count_effects(p: Floats, payoff: Floats) -> Floats:
    """Return each name's effect on ``payoff[count, panel, lane]``, as ``[name, panel, lane]``.

    The payoff depends on the group's count of defaults, and is 0 for higher counts.
    """
    names, law = p.shape[1], np.zeros_like(payoff)
    law[0], earlier = 1, []
    for name in range(names):
        earlier.append(law)
        law = law + p[:, name] * -np.diff(law, axis=0, prepend=0)
    effects = np.empty((names, len(p), LANES))
    for name in reversed(range(names)):
        change = np.diff(payoff, axis=0, append=0)
        effects[name], payoff = (earlier[name] * change).sum(axis=0), payoff + p[:, name] * change
    return effects

"""List the values that the pool's loss can take, and how each default moves it among them.

The states stop at a top strike. In order of preference they are the multiples of a unit that every
loss shares, the sums of the distinct losses, or a lattice onto which each loss is spread.
"""

from fractions import Fraction
from math import comb, floor
from typing import NamedTuple

import numpy as np

from cdoprice.kernels.arrays import Floats, Ints, Moves
from cdoprice.market.exposures import Exposures

_NO_MAPS = np.empty((0, 0), np.int32)
_MOST_MAP_ENTRIES = 20_000_000


class States(NamedTuple):
    """The possible ``losses[state]`` of the pool, and each name's ``moves`` between them.

    ``unit`` is their spacing, or 0 if it is uneven. ``spread`` says that the names' losses do not
    lie on the states, and were spread over their neighbours by cubic weights.
    """

    losses: Floats
    moves: Moves
    unit: float
    spread: bool = False

    def puts(self, strikes: Floats) -> Floats:
        """Return the payoffs ``(K - L)+``, as ``[strike, state]``."""
        return put_payoffs(self.losses, strikes, self.unit * self.spread)


def put_payoffs(losses: Floats, strikes: Floats, spread_unit: float) -> Floats:
    """Return ``(K - L)+`` as ``[strike, state]``. ``spread_unit`` is 0 for exact states.

    A spread lattice samples a density, so the payoff's kink is smoothed by the cubic kernel that
    spread the losses. That takes the error from the unit squared to its fourth power.
    """
    gaps = strikes[:, None] - losses
    payoffs = np.maximum(gaps, 0)
    if spread_unit:
        near = np.abs(gaps[:, 1:]) / spread_unit
        outer, inner = np.maximum(2 - near, 0), np.maximum(1 - near, 0)
        smoothing = (outer**5 - 4 * inner**5) / 120 - (outer**3 - 4 * inner**3) / 36
        payoffs[:, 1:] += spread_unit * smoothing
    return payoffs


def common_unit(pool: Exposures, top: float, most_states: int) -> float:
    """Return the largest unit that divides every loss, or 0 if it needs too many states."""
    if pool.unit or pool.laws:
        return pool.unit
    ratios, parts = pool.loss / pool.smallest, 1
    most_parts = int(min(most_states * pool.smallest / top, 1e6))
    while parts <= max(most_parts, 0):
        scaled = ratios * parts
        is_fractional = np.abs(scaled - np.rint(scaled)) > 1e-11 * scaled
        if not is_fractional.any():
            return pool.smallest / parts
        first_fractional = float(scaled[is_fractional.argmax()])
        fraction = Fraction(first_fractional).limit_denominator(most_parts // parts)
        if fraction.denominator == 1 or abs(fraction - first_fractional) > 1e-11 * first_fractional:
            break
        parts *= fraction.denominator
    return 0.0


def states_on_unit(pool: Exposures, top: float, unit: float) -> States:
    """Return the exact states of a pool whose losses are all multiples of ``unit``."""
    size, names = floor(top / unit + 1e-9) + 1, len(pool.loss)
    shifts = np.minimum(pool.loss / unit + 0.5, size).astype(np.int32)
    first = np.arange(names + 1, dtype=np.int32)
    moves = Moves(first, shifts, np.ones(names), _NO_MAPS.reshape(0, size))
    return States(np.arange(size, dtype=float) * unit, moves, unit)


def distinct_sums(pool: Exposures, top: float, most_states: int) -> States | None:
    """Return every sum of losses up to ``top`` as a state, or None if there are too many.

    The sums are counted in whole ticks, so that rounding cannot split one state into two.
    """
    if pool.laws:
        return None
    tick = pool.largest / 3_603_600_000_000
    sizes, kind = np.unique(np.rint(pool.loss / tick).clip(1).astype(np.int64), return_inverse=True)
    if comb(len(sizes), min(int(top / pool.largest), len(sizes) // 2, 20)) > 100 * most_states:
        return None
    limit, sums = round(top / tick * (1 + 1e-10)), np.zeros(1, np.int64)
    for size, count in zip(sizes, np.bincount(kind, pool.count).astype(int), strict=True):
        names_left, batch = min(count, limit // size), 1
        while names_left:
            new_sums = sums + min(batch, names_left) * size
            sums = np.union1d(sums, new_sums[new_sums <= limit])
            names_left, batch = names_left - min(batch, names_left), 2 * batch
            if len(sums) > min(most_states, _MOST_MAP_ENTRIES / len(sizes)):
                return None
    after = sums + sizes[:, None]
    maps = np.searchsorted(sums, after)
    maps[sums[np.minimum(maps, len(sums) - 1)] != after] = len(sums)
    first = np.arange(len(kind) + 1, dtype=np.int32)
    moves = Moves(first, kind.astype(np.int32), np.ones(len(kind)), maps.astype(np.int32))
    return States(sums.astype(float) * tick, moves, 0.0)


def spread_on_lattice(pool: Exposures, top: float, unit: float, signed: bool = True) -> States:
    """Return a lattice of this unit, with each loss spread over the points around it.

    With ``signed`` it goes to four points by cubic interpolation, which keeps three moments but
    gives the outer two a negative weight. Otherwise it goes to two points, which keeps the mean.
    """
    size = floor(top / unit) + 3
    shifts, weights = _neighbours(np.minimum(pool.loss / unit, size + 1), signed)
    if not pool.laws:
        first = np.arange(len(shifts) + 1) * shifts.shape[1]
        shifts, weights = shifts.ravel(), weights.ravel()
    else:
        kinds, atoms = pool.law_kinds, pool.law_atoms
        keys = list(zip(kinds, pool.nominal.tolist(), strict=True))
        spread_laws = {
            k: _spread_random_loss(atoms[k[0]], k[1] / unit, size, signed)
            for k in set(keys)
            if k[0] >= 0
        }
        taps = [
            spread_laws.get(key) or (shifts[name], weights[name]) for name, key in enumerate(keys)
        ]
        first = np.cumsum([0] + [len(shift) for shift, _ in taps])
        shifts, weights = (np.concatenate(part) for part in zip(*taps, strict=True))
    shifts = np.minimum(shifts, size).astype(np.int32)
    moves = Moves(first.astype(np.int32), shifts, weights, _NO_MAPS.reshape(0, size))
    return States(np.arange(size, dtype=float) * unit, moves, unit, spread=signed)


def _cubic_weights(t: Floats) -> Floats:
    """Return Lagrange's weights on the points -1, 0, 1 and 2, for a column of positions t."""
    low, high = t * (t - 1), (t + 1) * (t - 2)
    return np.hstack([low * (2 - t) / 6, high * (t - 1) / 2, -high * t / 2, low * (t + 1) / 6])


def _neighbours(places: Floats, signed: bool) -> tuple[Ints, Floats]:
    """Return the lattice points around each position, and their weights: ``[position, point]``.

    A loss under one unit has no point below its cell, so it always takes two.
    """
    below = np.floor(places).astype(int)[:, None]
    t = places[:, None] - below
    if not signed:
        return below + np.arange(2), np.hstack([1 - t, t])
    weights = _cubic_weights(t)
    if not below.all():
        weights = np.where(below > 0, weights, np.hstack([1 - t, t, 0 * t, 0 * t]))
    return np.maximum(below - 1, 0) + np.arange(4), weights


def _spread_random_loss(
    atoms: Floats, scale: float, size: int, signed: bool
) -> tuple[Ints, Floats]:
    """Return the lattice points and weights of a loss with a random recovery.

    If little of its mass is under one unit, that part takes cubic weights on the points 0 to 3.
    """
    shares, mass = atoms
    places = np.minimum(shares * scale, size + 1)
    shifts, weights = _neighbours(places, signed)
    if signed and mass[places < 1].sum() < 0.5:
        weights[places < 1] = _cubic_weights(places[places < 1, None] - 1)
    total = np.bincount(shifts.ravel(), (weights * mass[:, None]).ravel())
    return np.arange(shifts.min(), len(total)), total[shifts.min() :].astype(float)

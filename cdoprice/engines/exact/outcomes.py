"""``exact`` under a recovery model: a recursion whose losses differ from node to node."""

from copy import copy
from math import floor
from typing import Self

import numpy as np

from cdoprice import kernels
from cdoprice.engines.shared.lattice import REFINEMENT
from cdoprice.engines.shared.outcome_engine import OutcomeEngine
from cdoprice.engines.shared.states import common_unit, put_payoffs
from cdoprice.kernels.arrays import LANES, Flags, Floats, Ints
from cdoprice.market.exposures import Exposures

_EXACT_STATES, _MOST_STATES = 2048, 8192
_NEGLIGIBLE_LOG = 30


class OutcomeRecursion(OutcomeEngine):
    """``exact_unit`` says that every amount is a multiple of ``unit``."""

    one_pass = True

    def prepare(self) -> None:
        top, plain = float(self.strikes[-1]), self.pool.plain
        coarsest = min(float(plain.loss @ plain.count) / plain.names / 3, top / 16)
        self._finest = min(top / _MOST_STATES, coarsest / 5)
        unit = self.unit or coarsest
        # An exact lattice has a quarter of the moves of a spread one, and needs no check.
        shared = self.shared_unit(top, max(_EXACT_STATES, int(3 * top / unit)))
        self.use_lattice(shared or unit, top, bool(shared))
        self.on_lattice = not shared
        self._puts = put_payoffs(self.losses, self.strikes, self.unit * self.on_lattice)

    def shared_unit(self, top: float, most_states: int) -> float:
        if not self.pool.model.fixed_outcomes:
            return 0.0
        amounts = np.append(self.pool.extremes, self.pool.plain.loss)
        amounts = amounts[amounts > 1e-9 * self.pool.largest]
        return common_unit(Exposures(amounts, np.ones(len(amounts))), top, most_states)

    def use_lattice(self, unit: float, top: float, exact: bool) -> None:
        pool, self.unit, self.exact_unit = self.pool, unit, exact
        self.losses = unit * np.arange(floor(top / unit + 1e-9) + (1 if exact else 3), dtype=float)
        self.width = len(self.losses)
        band = self.width * min(1, 10 * pool.names**0.5 * pool.largest / top)
        self.cost = 100.0 * len(pool.loss) + band * pool.names * pool.model.outcomes * (
            1 if exact else 4
        )

    def finer(self) -> Self | None:
        if self.unit <= self._finest:
            return None
        finer = copy(self)
        finer.unit = self.unit / REFINEMENT
        finer.prepare()
        return finer

    def places(self, amounts: Floats) -> Floats:
        return np.rint(amounts / self.unit) if self.exact_unit else amounts / self.unit

    def _in_reach(self, mean: Floats) -> Flags:
        """The panels where Bernstein's inequality leaves the sum a chance to reach a strike."""
        gap = np.maximum(self.strikes[0] - mean[:, 0], 0)
        spread = self.pool.largest * (2 * np.abs(mean[:, 0]) + 2 / 3 * gap)
        return np.asarray((gap**2 <= _NEGLIGIBLE_LOG * spread).any(axis=1))

    def __call__(self, p: Floats) -> Floats:
        mean = self.mean(p)
        values, near = mean.repeat(len(self.strikes), axis=1), self._in_reach(mean)
        if near.any():
            chance, amounts = self.pool.outcomes(p[near])
            law = kernels.outcomes(
                chance,
                self.places(amounts),
                self.on_lattice,
                self.pool.plain.count,
                len(self.losses),
            )
            values[near] = self.strikes[:, None] - self._puts @ law
        return values

    def jump_weights(self, p: Floats) -> Floats:
        return np.ones(p.shape)

    def add_effects(self, p: Floats, mixes: Floats, dates: Ints, out: Floats) -> None:
        """A name that defaults today loses its mean amount, whatever the factor."""
        pool, near = self.pool, self._in_reach(self.mean(p))
        found = np.zeros((len(p), *out.shape[1:]))
        width = pool.levels.shape[1]
        far = np.einsum("wpnl->pwn", mixes[:, ~near]) * pool.in_mean
        far[:, 1, ::width] = mixes[1, ~near, ::width].sum(axis=2) * pool.plain.loss - (
            (mixes[1, ~near] * p[~near]).sum(axis=2) * pool.in_mean
        ).reshape(-1, *pool.levels.shape).sum(axis=2)
        found[~near] = far[:, :, None]
        if near.any():
            effects, jumps = self._effects(p[near])
            found[near] = np.einsum("kpnl,wpnl->pwkn", effects, mixes[:, near])
            found[near, 1, :, ::width] = np.einsum("kpnl,pnl->pkn", jumps, mixes[1, near, ::width])
        np.add.at(out, dates, found)

    def _effects(self, p: Floats) -> tuple[Floats, Floats]:
        """On each ``min(L, K)``: ``[strike, panel, column, lane]``, and the jumps by name."""
        chance, amounts = self.pool.outcomes(p)
        places = self.places(amounts)
        sure = np.zeros((*chance.shape[:2], 2, LANES))
        sure[:, :, 1] = self.pool.plain.loss[:, None] / self.unit
        probes = np.concatenate([places, sure], axis=2)
        puts = kernels.outcome_values(chance, places, self.on_lattice, probes, self._puts)
        values, slopes = puts.transpose(4, 1, 0, 2, 3, 5)
        gains = values[..., -2:-1, :] - values
        jumps = gains[..., -1, :] - (chance * gains[..., :-2, :]).sum(axis=-2)
        return self.pool.effects(p, gains[..., :-2, :], -slopes[..., :-2, :] / self.unit), jumps

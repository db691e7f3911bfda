"""The method ``exact`` under a recovery model: a recursion whose losses depend on the factor.

A default has several outcomes j, each with a chance q_j and a loss l_j. Adding a name gives

    f'(x) = (1 - sum of q_j) f(x) + sum of q_j f(x - l_j)
"""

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
"""A chance below ``exp(-_NEGLIGIBLE_LOG)`` of reaching a strike is taken as none."""


class OutcomeRecursion(OutcomeEngine):
    """Runs that recursion on a lattice. With ``exact_unit``, every loss lies exactly on it."""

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
        """Return the unit of which every outcome's loss is a multiple, or 0 if there is none."""
        if not self.pool.model.fixed_outcomes:
            return 0.0
        amounts = np.append(self.pool.extremes, self.pool.plain.loss)
        amounts = amounts[amounts > 1e-9 * self.pool.largest]
        return common_unit(Exposures(amounts, np.ones(len(amounts))), top, most_states)

    def use_lattice(self, unit: float, top: float, exact: bool) -> None:
        """Set up the lattice of this unit from 0 to ``top``, and estimate the cost of a node."""
        pool, self.unit, self.exact_unit = self.pool, unit, exact
        self.losses = unit * np.arange(floor(top / unit + 1e-9) + (1 if exact else 3), dtype=float)
        self.width = len(self.losses)
        band = self.width * min(1, 10 * pool.names**0.5 * pool.largest / top)
        moves_per_name = pool.model.outcomes * (1 if exact else 4)
        self.cost = 100.0 * len(pool.loss) + band * pool.names * moves_per_name

    def finer(self) -> Self | None:
        if self.unit <= self._finest:
            return None
        finer = copy(self)
        finer.unit = self.unit / REFINEMENT
        finer.prepare()
        return finer

    def places(self, amounts: Floats) -> Floats:
        """Return the amounts in lattice units."""
        return np.rint(amounts / self.unit) if self.exact_unit else amounts / self.unit

    def _in_reach(self, mean: Floats) -> Flags:
        """Flag the panels where the loss may reach the lowest strike, by Bernstein's inequality.

        In the other panels ``min(L, K)`` is L, so the mean serves and the recursion is skipped.
        """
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
        """Add the effects. A name that defaults today loses its mean loss, whatever the factor."""
        pool, near = self.pool, self._in_reach(self.mean(p))
        by_panel = np.zeros((len(p), *out.shape[1:]))
        levels = pool.levels.shape[1]
        # Out of reach of the strikes the payoff is the loss itself, whose effects are its means.
        far = np.einsum("wpnl->pwn", mixes[:, ~near]) * pool.in_mean
        far[:, 1, ::levels] = mixes[1, ~near, ::levels].sum(axis=2) * pool.plain.loss - (
            (mixes[1, ~near] * p[~near]).sum(axis=2) * pool.in_mean
        ).reshape(-1, *pool.levels.shape).sum(axis=2)
        by_panel[~near] = far[:, :, None]
        if near.any():
            effects, jumps = self._effects(p[near])
            by_panel[near] = np.einsum("kpnl,wpnl->pwkn", effects, mixes[:, near])
            by_panel[near, 1, :, ::levels] = np.einsum(
                "kpnl,pnl->pkn", jumps, mixes[1, near, ::levels]
            )
        np.add.at(out, dates, by_panel)

    def _effects(self, p: Floats) -> tuple[Floats, Floats]:
        """Return the derivatives of ``E min(L, K)`` in p, and each name's jump to default.

        They are ``[strike, panel, column, lane]`` and ``[strike, panel, name, lane]``.
        """
        chance, amounts = self.pool.outcomes(p)
        places = self.places(amounts)
        no_loss_and_mean_loss = np.zeros((*chance.shape[:2], 2, LANES))
        no_loss_and_mean_loss[:, :, 1] = self.pool.plain.loss[:, None] / self.unit
        probes = np.concatenate([places, no_loss_and_mean_loss], axis=2)
        puts = kernels.outcome_values(chance, places, self.on_lattice, probes, self._puts)
        values, slopes = puts.transpose(4, 1, 0, 2, 3, 5)
        gains = values[..., -2:-1, :] - values
        jumps = gains[..., -1, :] - (chance * gains[..., :-2, :]).sum(axis=-2)
        return self.pool.effects(p, gains[..., :-2, :], -slopes[..., :-2, :] / self.unit), jumps

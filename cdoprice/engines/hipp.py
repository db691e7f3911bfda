"""The methods ``hipp1`` to ``hipp12``: Hipp's pseudo compound Poisson approximation of order J.

The loss's generating function is taken as ``exp g(z)``, where g keeps J terms of each name's
``log(1 + p (z^l - 1))``:

    g(z) = sum over names, and j from 1 to J, of (-1)^(j+1) (p (z^l - 1))^j / j

Panjer's recursion gives its coefficients. See Hurlimann, equations (3.2) and (3.5).
"""

from functools import cache
from math import comb, inf

import numpy as np

from cdoprice import kernels
from cdoprice.engines.base import LossQuery
from cdoprice.engines.exact.halves import Halves, strikes_in_reach
from cdoprice.engines.own_error import EstimatesOwnError
from cdoprice.engines.shared.lattice import LatticeEngine
from cdoprice.kernels.arrays import Floats, Ints, Moves, Series
from cdoprice.market.exposures import Exposures
from cdoprice.numerics.quadrature.rule import Integral
from cdoprice.terms.ranges import DEFAULT_TOLERANCE_BP

_ROUNDING = 1e-9


@cache
def _binomials(order: int) -> Floats:
    """Return the coefficient of h^k in ``(-1)^(j+1) (h - 1)^j / j``, as ``[k, j - 1]``."""
    powers = range(order + 1)
    return np.array([[(-1) ** (k + 1) * comb(j, k) / j for j in powers[1:]] for k in powers])


def _convolve_rows(first: Floats, second: Floats) -> Floats:
    """Return the convolution of each pair of rows, cut to the length of the first."""
    length, taps = first.shape[1], second.shape[1]
    if len(first) < taps:
        return np.array([np.convolve(*pair)[:length] for pair in zip(first, second, strict=True)])
    result = np.zeros_like(first)
    for tap in range(min(taps, length)):
        result[:, tap:] += first[:, : length - tap] * second[:, tap, None]
    return result


def expand_series(pool: Exposures, moves: Moves, order: int) -> tuple[Series, Ints]:
    """Return the series' fixed parts, and the powers of z above 0 that it has."""
    if pool.unit:
        shift, one = int(moves.shift[0]), np.ones(1, np.int32)
        everyone = np.array([0, len(pool.loss)], np.int32)
        series = Series(everyone, moves.shift[:1], one, np.ones((1, order, 1)), _binomials(order))
        return series, np.arange(shift, min(order * shift + 1, moves.size), shift, dtype=np.int32)

    differs = pool.loss[1:] != pool.loss[:-1]
    if pool.laws:
        differs |= np.diff(pool.law_kinds) != 0
    groups = np.concatenate([[True], differs, [True]]).nonzero()[0].astype(np.int32)
    first = moves.first[groups[:-1]]
    lowest, taps = moves.shift[first], moves.first[groups[:-1] + 1] - first
    tap = np.arange(min(taps.max(), moves.size))
    one_default = moves.weight.take(first[:, None] + tap, mode="clip") * (tap < taps[:, None])
    laws = np.zeros((len(first), order, min(order * (len(tap) - 1) + 1, moves.size)))
    laws[:, 0, : len(tap)] = one_default
    for k in range(1, order):
        laws[:, k] = _convolve_rows(laws[:, k - 1], one_default)
    states = np.arange(1, order + 1)[:, None] * lowest[:, None, None] + np.arange(laws.shape[2])
    jumps = np.flatnonzero(np.bincount(states[laws != 0])[1 : moves.size]) + 1
    return Series(groups, lowest, taps, laws, _binomials(order)), jumps.astype(np.int32)


class Hipp(LatticeEngine, EstimatesOwnError):
    """Hipp's approximation, which gives way to the exact recursion where its series diverges."""

    bounded, approximate, smooth_in_time = True, True, True
    most_states = 4096
    doubtful_shares = (0.2, inf)
    _halves: Halves | None = None

    def prepare(self) -> None:
        super().prepare()
        pool, moves = self.pool, self.states.moves
        self.order = int(self.settings.method.removeprefix("hipp"))
        self._series, self._jumps = expand_series(pool, moves, self.order)
        self._raw_moments = pool.count * np.array([pool.loss, pool.loss**2 + pool.variance])
        self._worst = float(pool.count @ pool.worst)
        self._margins = _ROUNDING * self.strikes + 0.1 * self.states.unit * self.on_lattice
        self.cost = float((len(self._jumps) + 1) * (moves.size + self.order * len(pool.loss)))
        self._halves = self._choose_control()
        if self._halves:
            self.cost += self._halves.cost
            self.width = max(self.width, self._halves.width)

    def distribution(self, p: Floats) -> Floats:
        return self._sum_series(p, self._series, self._jumps)

    def _sum_series(self, p: Floats, series: Series, jumps: Ints) -> Floats:
        """Return the coefficients of ``exp g(z)``, as ``[panel, state, lane]``."""
        exponent = kernels.hipp_exponent(p, self.pool.count, series, self.states.moves.size)
        return kernels.panjer(exponent, jumps)

    def __call__(self, p: Floats) -> Floats:
        with np.errstate(over="ignore", invalid="ignore"):
            puts = self.puts @ self.distribution(p)
        diverged = kernels.diverged(
            p, puts, self.strikes, self._raw_moments, self._worst, self._margins
        )
        if diverged.any():
            panels = diverged.any(axis=1)
            exact = self._recursion_puts(p[panels])
            puts[panels] = np.where(diverged[panels, None], exact, puts[panels])
            # The values jump here. A small pool's nodes are dear, so at the default tolerance it
            # keeps the even rule, as long as that passes its check.
            self.smooth &= bool(self._halves) and self.settings.tolerance_bp >= DEFAULT_TOLERANCE_BP
            self.warnings.add(
                f"{self.settings.method} gave impossible values where conditional default "
                "probabilities pass 1/2; the exact recursion was used at those factor values"
            )
        if self._halves:
            return np.asarray(self._halves(p) + self._recursion_puts(p) - puts)
        return self.strikes[:, None] - puts

    def _recursion_puts(self, p: Floats) -> Floats:
        return self.puts @ kernels.recursion(p, self.pool.count, self.states.moves)

    def _choose_control(self) -> Halves | None:
        """Return an engine that is free of the lattice's error, if the pool is small enough.

        A few unequal losses need a very fine lattice, on which Panjer's recursion is slow. But the
        lattice's error is nearly the same for Hipp as for the exact recursion, where it is known:

            Hipp = Hipp on the lattice + (exact with no lattice - exact on the lattice)

        Refinement then only has to resolve Hipp's small difference from the exact value.
        """
        pool, strikes = self.pool, self.strikes
        if not self.on_lattice or pool.laws:
            return None
        if self._halves and self._halves.pool is pool:
            return self._halves
        in_reach = strikes_in_reach(pool, strikes) == len(strikes)
        return Halves(pool, strikes, self.settings) if in_reach else None

    def own_error(self, query: LossQuery, integral: Integral, dates: list[int]) -> Floats | None:
        """Return the next order less this one, or None to leave the check to ``exact``.

        The next order says nothing once the series has diverged, and on a spread lattice it takes
        longer than a rough ``exact``.
        """
        if self.warnings or self.on_lattice:
            return None
        return super().own_error(query, integral, dates)

    def error_term(self, p: Floats) -> Floats:
        next_order = expand_series(self.pool, self.states.moves, self.order + 1)
        with np.errstate(over="ignore", invalid="ignore"):
            return np.asarray(self.puts @ (self.distribution(p) - self._sum_series(p, *next_order)))

    def error_bound(self, p: Floats) -> Floats:
        """Return the bound ``exp(s) - 1`` on the error in the distribution function, capped at 1.

            s = sum over names of (2 p)^(J + 1) / ((J + 1) (1 - 2 p))

        This is Hurlimann's equation (3.6). It needs every p below 1/2; elsewhere the cap applies.
        """
        twice = np.minimum(2 * p, 1 - 1e-9)
        s = self.pool.count @ (twice ** (self.order + 1) / (1 - twice)) / (self.order + 1)
        return np.asarray(np.expm1(np.minimum(s, np.log(2)))[:, None])

"""The methods ``hipp1`` to ``hipp12``: Hipp's pseudo compound Poisson approximation of order J.

The loss's generating function is taken as ``exp g(z)``, where g keeps J terms of each name's
``log(1 + p (z^l - 1))``:

    g(z) = sum over names, and j from 1 to J, of (-1)^(j+1) (p (z^l - 1))^j / j

Panjer's recursion gives its coefficients. See Hurlimann, equations (3.2) and (3.5).
"""

import numpy as np

from cdoprice import kernels
from cdoprice.engines.shared.lattice import LatticeEngine
from cdoprice.kernels.arrays import Flags, Floats

_ROUNDING = 1e-9


class Hipp(LatticeEngine):
    """Hipp's approximation, which gives way to the exact recursion where its series diverges."""

    bounded, approximate = True, True
    most_states = 4096

    def prepare(self) -> None:
        super().prepare()
        self.order = int(self.settings.method.removeprefix("hipp"))
        moves = self.states.moves
        if self.pool.unit:
            series, kinds = [self._series(0)], [0] * len(self.pool.loss)
        else:
            keys = list(zip(self.pool.loss, self.pool.laws or self.pool.loss, strict=True))
            examples = {key: name for name, key in enumerate(keys)}
            place = {key: kind for kind, key in enumerate(examples)}
            series, kinds = [self._series(n) for n in examples.values()], [place[k] for k in keys]
        table = np.array(series)
        self._powers = np.flatnonzero(table.any(axis=(0, 1)) | (np.arange(table.shape[2]) == 0))
        self._terms = table[:, :, self._powers][kinds].transpose(1, 2, 0) * self.pool.count
        self._terms = np.ascontiguousarray(self._terms)
        self.cost = float(len(self._powers) * (moves.size + self.order * len(kinds)))

    def _series(self, name: int) -> Floats:
        """Return the coefficients of z in ``(-1)^(j+1) (z^l - 1)^j / j``, as ``[j - 1, power]``."""
        moves = self.states.moves
        taps = slice(moves.first[name], moves.first[name + 1])
        length = min(self.order * int(moves.shift.max()) + 1, moves.size)
        default_less_one = np.bincount(moves.shift[taps], moves.weight[taps])[:length]
        default_less_one[0] -= 1
        series, power = np.zeros((self.order, length)), np.ones(1)
        for j in range(1, self.order + 1):
            power = np.convolve(power, default_less_one)[:length]
            series[j - 1, : len(power)] = power * (-1) ** (j + 1) / j
        return series

    def distribution(self, p: Floats) -> Floats:
        power, g = p, self._terms[0] @ p
        for terms in self._terms[1:]:
            power = power * p
            g += terms @ power
        exponent = np.zeros((len(p), self.states.moves.size, p.shape[2]))
        exponent[:, self._powers] = g
        return kernels.panjer(exponent, self._powers[1:].astype(np.int32))

    def __call__(self, p: Floats) -> Floats:
        with np.errstate(over="ignore", invalid="ignore"):
            puts = self.puts @ self.distribution(p)
        diverged = (p.max(axis=1) > 0.5) | ~np.isfinite(puts).all(axis=1)
        if diverged.any():
            diverged &= ~self._possible(p, puts)
        if (panels := diverged.any(axis=1)).any():
            exact = self.puts @ kernels.recursion(p[panels], self.pool.count, self.states.moves)
            puts[panels] = np.where(diverged[panels, None], exact, puts[panels])
            self.smooth = False
            self.warnings.add(
                f"{self.settings.method} gave impossible values where conditional default "
                "probabilities pass 1/2; the exact recursion was used at those factor values"
            )
        return self.strikes[:, None] - puts

    def _possible(self, p: Floats, puts: Floats) -> Flags:
        """Flag the nodes where independent losses with these two moments could give these puts.

        A put is at least ``(K - mean)+``, by Jensen's inequality. It is at most the least of the
        chord from no loss to the worst, Chernoff's bound, and the bound from the second moment.
        """
        pool, strike = self.pool, self.strikes[:, None]
        mean = ((pool.count * pool.loss) @ p)[:, None]
        second = ((pool.count * (pool.loss**2 + pool.variance)) @ p)[:, None] + 1e-300
        gap = strike - mean
        chord = strike * (1 - mean / (pool.count @ pool.worst))
        chernoff = strike * np.exp(-(np.minimum(gap, 0) ** 2) / (2 * second))
        highest = np.minimum(np.minimum(chord, chernoff), 0.5 * (gap + np.sqrt(second + gap**2)))
        margin = _ROUNDING * strike + (0.1 * self.states.unit if self.on_lattice else 0)
        inside = (puts >= np.maximum(gap, 0) - margin) & (puts <= highest + margin)
        return np.asarray(inside.all(axis=1))

    def error_bound(self, p: Floats) -> Floats:
        """Return the bound ``exp(s) - 1`` on the error in the distribution function, capped at 1.

            s = sum over names of (2 p)^(J + 1) / ((J + 1) (1 - 2 p))

        This is Hurlimann's equation (3.6). It needs every p below 1/2; elsewhere the cap applies.
        """
        twice = np.minimum(2 * p, 1 - 1e-9)
        s = self.pool.count @ (twice ** (self.order + 1) / (1 - twice)) / (self.order + 1)
        return np.asarray(np.expm1(np.minimum(s, np.log(2)))[:, None])

"""The method ``fft``: Laurent and Gregory's Fourier inversion of the generating function.

Given the factor, ``E z^L`` is the product over names of ``1 - p + p z^l``. Its values on a circle
are the discrete Fourier transform of the loss distribution.
"""

import numpy as np

from cdoprice import kernels
from cdoprice.engines.shared.lattice import LatticeEngine
from cdoprice.kernels.arrays import LANES, Floats

_WRAPPED_MASS = 1e-13
_NAMES_AT_ONCE = 128
"""The names' transforms are held for this many at a time, which bounds their memory."""


class Fft(LatticeEngine):
    """Finds the loss distribution by one inverse transform at each factor node."""

    smooth_in_time = True
    most_states = 4096

    def prepare(self) -> None:
        """Choose the circle's radius r and its number of points n.

        Mass at a loss of x + n wraps round to x, damped by r^n. So r is 1 only if there is a point
        for every possible loss. Otherwise r^n is ``_WRAPPED_MASS``.
        """
        super().prepare()
        moves = self.states.moves
        every_loss = int(moves.shift[moves.first[1:] - 1] @ self.pool.count.astype(int)) + 1
        needed = max(min(every_loss, 4 * moves.size), moves.size + 1)
        self._points = min(n << (-(-needed // n) - 1).bit_length() for n in (2, 3, 5))
        self._radius = 1.0 if every_loss <= self._points else _WRAPPED_MASS ** (1 / self._points)
        self.width, self.cost = self._points // 8, 20.0 * self._points * len(self.pool.loss)

    def distribution(self, p: Floats) -> Floats:
        product = np.zeros((len(p), 2, self._points // 2 + 1, LANES))
        product[:, 0] = 1
        for start in range(0, p.shape[1], _NAMES_AT_ONCE):
            stop = min(start + _NAMES_AT_ONCE, p.shape[1])
            counts, transforms = self.pool.count[start:stop], self._transforms(start, stop)
            kernels.multiply_transforms(p[:, start:stop], counts, transforms, product)
        size = self.states.moves.size
        law = np.fft.irfft(product[:, 0] + 1j * product[:, 1], self._points, axis=1)[:, :size]
        return np.asarray(law / self._radius ** np.arange(size)[:, None])

    def _transforms(self, start: int, stop: int) -> Floats:
        """Return ``E z^l`` on the circle for these names: ``[name, point, real and imaginary]``."""
        moves, names = self.states.moves, stop - start
        taps = slice(moves.first[start], moves.first[stop])
        shift = moves.shift[taps]
        name = np.arange(names).repeat(np.diff(moves.first[start : stop + 1]))
        damped = moves.weight[taps] * self._radius**shift
        laws = np.bincount(name * self._points + shift, damped, names * self._points)
        return np.fft.rfft(laws.reshape(names, -1)).view(float).reshape(names, -1, 2)

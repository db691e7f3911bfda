"""The method ``fft``: Laurent and Gregory's Fourier inversion of the generating function.

Given the factor, ``E z^L`` is the product over names of ``1 - p + p z^l``. Its values on a circle
are the discrete Fourier transform of the loss distribution.
"""

import numpy as np

from cdoprice.engines.shared.lattice import LatticeEngine
from cdoprice.kernels.arrays import Floats

_WRAPPED_MASS = 1e-13


class Fft(LatticeEngine):
    """Finds the loss distribution by one inverse transform at each factor node."""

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
        moves, half = self.states.moves, self._points // 2 + 1
        damped = moves.weight * self._radius**moves.shift
        product = np.ones((len(p), p.shape[2], half), complex)
        for name, count in enumerate(self.pool.count):
            taps = slice(moves.first[name], moves.first[name + 1])
            transform = np.fft.rfft(np.bincount(moves.shift[taps], damped[taps], self._points))
            term = p[:, name, :, None] * (transform - 1)
            term += 1
            product *= term if count == 1 else term**count
        law = np.fft.irfft(product, self._points)[:, :, : moves.size]
        return np.asarray(law / self._radius ** np.arange(moves.size)).transpose(0, 2, 1)

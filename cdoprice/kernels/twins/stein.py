"""The conditional loss's cumulants, and Stein's closed forms in the first three."""

import numpy as np
from scipy.special import gammaln, pdtr, xlogy

from cdoprice.kernels.arrays import Floats, Ints
from cdoprice.kernels.twins.factor import normal_cdf, normal_pdf


def moments(p: Floats, coefficients: Floats) -> Floats:
    """Return the loss's mean, variance and third central moment, as ``[panel, 3, lane]``.

    ``coefficients`` is ``[name, 6]``. With q = 1 - p, its columns multiply p in the mean; p and pq
    in the variance; and p, pq and pq(q - p) in the third moment.
    """
    c, pq = coefficients.T, p * (1 - p)
    third = c[3] @ p + c[4] @ pq + c[5] @ (pq * (1 - 2 * p))
    return np.stack([c[0] @ p, c[1] @ p + c[2] @ pq, third], axis=1)


def power_sums(p: Floats, coefficients: Floats) -> Floats:
    """Return six sums over the names of polynomials in p, as ``[panel, k, lane]``.

    The k-th polynomial is the sum of ``coefficients[name, k, j] p^(j + 1)`` for j up to k.
    """
    power, sums = p, coefficients[:, :, 0].T @ p
    for j in range(1, 6):
        power = power * p
        sums[:, j:] += coefficients[:, j:, j].T @ power
    return sums


def power_slopes(
    p: Floats, coefficients: Floats, by_sum: Floats, mixes: Floats, date: Ints, out: Floats
) -> None:
    """Add each name's effect to ``out``, as ``adjoint`` does, for payoffs of ``power_sums``.

    ``by_sum[panel, payoff, k, lane]`` is each payoff's derivative in each sum.
    """
    effects = np.zeros(())
    for j in reversed(range(6)):
        effects = effects * p[:, None] + (j + 1) * coefficients[:, j:, j] @ by_sum[:, :, j:]
    np.add.at(out, date, np.einsum("pknl,wpnl->pwkn", effects, mixes))


def corrected(sums: Floats, strikes: Floats, unit: float, threshold: float) -> Floats:
    """Return ``E min(L, K)`` from the moments, as ``[panel, strike, lane]``. The strikes ascend.

    The Poisson form serves where every loss is ``unit`` (0 if they differ) and at most
    ``threshold`` defaults are expected; the Gauss form serves elsewhere.
    """
    mean, variance, third = sums[:, 0:1], sums[:, 1:2], sums[:, 2:3]
    strike = strikes[:, None]
    value = mean - _gauss_call(strike - mean, np.maximum(variance, 1e-200), third)
    if unit > 0:
        rate = np.maximum(mean / unit, 0)
        call = _poisson_call(np.maximum(strike, 0) / unit, rate, rate - variance / unit**2)
        value = np.where(rate <= threshold, mean - unit * call, value)
    return np.where(strike <= 0, strike, value)


def _gauss_call(gap: Floats, variance: Floats, third: Floats) -> Floats:
    """Return ``E(L - K)+`` by the normal law with Stein's third-moment corrector.

    ``gap`` is the strike less the mean. El Karoui, Jiao and Kurtz (2008), equation (8).
    """
    sd = np.sqrt(variance)
    d = np.clip(gap / sd, -37, 37)
    return sd * normal_pdf(d) - gap * normal_cdf(-d) + third * d * normal_pdf(d) / (6 * variance)


def _poisson_call(m: Floats, rate: Floats, sum_of_squares: Floats) -> Floats:
    """Return ``E(N - m)+`` for N defaults, by the Poisson law with Stein's variance corrector.

    ``rate`` is the sum of p, and ``sum_of_squares`` that of p squared. This is El Karoui, Jiao and
    Kurtz (2008), equation (9), extended to a strike m that is not a whole number.
    """
    j = np.floor(m)
    mass = np.exp(xlogy(j, rate) - rate - gammaln(j + 1))
    earlier = np.maximum(j - 1, 0)
    mass_before = np.exp(xlogy(earlier, rate) - rate - gammaln(earlier + 1)) * (j > 0)
    below = pdtr(j, rate)
    call = rate - m + m * below - rate * (below - mass)
    return np.asarray(call - 0.5 * sum_of_squares * ((m - j) * mass + (j + 1 - m) * mass_before))

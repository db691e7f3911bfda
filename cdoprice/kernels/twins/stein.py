"""The conditional loss's cumulants, and Stein's closed forms in the first three."""

from itertools import pairwise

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


def pooled_moments(
    level: Floats, slope: float, date: Ints, scale: Floats, x: Floats, coefficients: Floats
) -> Floats:
    """Return ``moments`` for ``p = Phi(level[date] * scale - slope * x)``, with one slope for all.

    p is then a smooth function of the level alone. So the compiled kernel interpolates it from a
    dozen or so levels at Chebyshev's points, to about 1e-10, however many names there are.
    """
    scaled = level[date] * scale[:, None]
    return moments(normal_cdf(scaled[:, :, None] - slope * x[:, None]), coefficients)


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


def next_terms(
    sums: Floats,
    strikes: Floats,
    threshold: float,
    cumulants: int,
    loss: float,
    unevenness: float,
    ripple: Floats,
) -> Floats:
    """Return about the exact ``E min(L, K)`` less the closed form's: ``[panel, strike, lane]``.

    Where at most ``threshold`` defaults are expected, that is the next terms of Charlier's series.
    Elsewhere it is those of Edgeworth's, for a form that already uses so many ``cumulants``:

        -phi(d) / s * (ripple + c3 He1(d) / (6 s) + c4 He2(d) / (24 s^2) + c3^2 He4(d) / (72 s^4))

    s is the standard deviation, and d the strike's score. c4 is taken as that of a binomial law
    with this ``loss``, and the same variance and c3; ``unevenness`` raises it for unequal losses.
    ``ripple[strike]`` allows for the loss's lying on a lattice.
    """
    mean, third = sums[:, 0:1], sums[:, 2:3]
    variance = np.maximum(sums[:, 1:2], 1e-6 * loss**2)
    sd = np.sqrt(variance)
    d = np.clip((strikes[:, None] - mean) / sd, -37, 37)
    terms = ripple[:, None] + (third / variance) ** 2 * (d * d * (d * d - 6) + 3) / 72
    if cumulants < 3:
        terms += third / sd * d / 6
    if cumulants < 4:
        terms += (1.5 * unevenness * (third / variance) ** 2 - 0.5 * loss**2) * (d * d - 1) / 24
    edgeworth = -normal_pdf(d) / sd * terms
    if threshold < 0:
        return np.asarray(edgeworth)
    rate = np.maximum(mean / loss, 0)
    charlier = _charlier_terms(
        strikes[:, None] / loss, rate, sums[:, 1:2] / loss**2, third / loss**3
    )
    return np.where(rate <= threshold, -loss * charlier, edgeworth)


def _charlier_terms(m: Floats, rate: Floats, variance: Floats, third: Floats) -> Floats:
    """Return the terms of ``E(N - m)+`` that ``_poisson_call`` leaves out, for m of 3 or more.

    With D the forward difference, they are ``(sum of p^3) D^3 / 3 + (sum of p^2)^2 D^4 / 8``.
    """
    squares, j = rate - variance, np.maximum(np.floor(m), 3)
    cubes = (third - rate + 3 * squares) / 2
    masses = [np.exp(xlogy(n, rate) - rate - gammaln(n + 1)) for n in (j - 3, j - 2, j - 1, j)]
    # These are the second differences of the calls struck at m - 2, m - 1 and m.
    low, middle, high = ((m - j) * mass + (j + 1 - m) * before for before, mass in pairwise(masses))
    return np.asarray(cubes / 3 * (middle - high) + squares**2 / 8 * (low - 2 * middle + high))

"""Quantiles of the latent variables, for simulation.

They come from SciPy's special functions and owe nothing to ``laws`` or ``convolution``, so that
Monte Carlo checks those too.
"""

from collections.abc import Callable

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.special import ndtr, ndtri, stdtr, stdtrit

from cdoprice.kernels.arrays import Floats


def _invert_cdf(cdf: Callable[[Floats], Floats], unit: float, default: Floats) -> Floats:
    """Return the quantiles of ``cdf`` at the probabilities in ``default``.

    A coarse grid finds the range that is needed, and a spline through a fine one inverts it.
    ``unit`` is the rough width of the law.
    """
    target_scores = ndtri(default.clip(1e-13, 1 - 1e-10))
    coarse = np.arange(-24, 24.1, 0.5)
    scores = ndtri(cdf(unit * np.sinh(coarse)).clip(0, 1))
    low = coarse[max(int((scores >= target_scores.min()).argmax()) - 1, 0)]
    high = coarse[(scores > target_scores.max()).argmax()]
    fine = np.linspace(low, high, int(20 * (high - low)) + 20)
    scores = ndtri(cdf(unit * np.sinh(fine)).clip(1e-300, 1 - 1e-16))
    rising = scores > np.maximum.accumulate(np.append(-np.inf, scores[:-1]))
    return np.asarray(unit * np.sinh(CubicSpline(scores[rising], fine[rising])(target_scores)))


def student_sum_barriers(a: float, m: float, b: float, n: float, default: Floats) -> Floats:
    """Return the quantiles of ``a X + b Y``, for Student variables with m and n degrees.

    The distribution function is an integral over the normal score of the smaller term.
    """
    if a > b:
        a, m, b, n = b, n, a, m
    z = np.linspace(-8, 8, 1601)
    small, weights = -np.sign(z) * a * stdtrit(m, ndtr(-np.abs(z))), np.exp(-0.5 * z * z)
    weights /= weights.sum()
    return _invert_cdf(lambda c: stdtr(n, (c[:, None] - small) / b) @ weights, b, default)


def nig_barriers(alpha: float, beta: float, default: Floats) -> Floats:
    """Return the quantiles of the NIG law with shape and scale alpha, skew beta and mean 0."""
    return _invert_cdf(_nig_cdf(alpha, beta), min(alpha, 1), default)


def nig_table(alpha: float, beta: float) -> Callable[[Floats], Floats]:
    """Return that law's distribution function from a table, which is quick for many values."""
    unit, grid = min(alpha, 1), np.linspace(-14, 14, 2801)
    scores = ndtri(_nig_cdf(alpha, beta)(unit * np.sinh(grid)).clip(1e-300, 1 - 1e-16))
    return lambda y: ndtr(np.interp(np.arcsinh(y / unit), grid, scores))


def _nig_cdf(alpha: float, beta: float) -> Callable[[Floats], Floats]:
    """Return the NIG distribution function, as a normal mixture over an inverse Gaussian time."""
    mean = alpha / np.sqrt(alpha**2 - beta**2)
    shape = alpha**2 / mean
    log_time = np.linspace(-1, 1, 2001) * 2 * np.arcsinh(np.sqrt(25 / shape))
    weights = np.exp(-0.5 * log_time - 2 * shape * np.sinh(log_time / 2) ** 2)
    weights /= weights.sum()
    centre, sd = beta * mean * np.expm1(log_time), np.sqrt(mean * np.exp(log_time))
    return lambda c: ndtr((c[:, None] - centre) / sd) @ weights


def normal_mixture_barriers(means: Floats, weights: Floats, sd: float, default: Floats) -> Floats:
    """Return the quantiles of a mixture of normal laws that share one standard deviation."""
    weights = weights / weights.sum()
    return _invert_cdf(lambda c: ndtr((c[:, None] - means) / sd) @ weights, sd, default)

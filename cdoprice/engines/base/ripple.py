"""Find the ripples in a loss distribution, and how fine a lattice must be to keep them.

Where most losses are near multiples of one amount, the pool's loss bunches at those multiples. A
coarse lattice smooths the bunches away. Several coarse lattices then agree with one another and are
all wrong, so their agreement proves nothing until one of them is fine enough to keep the ripple.
"""

from collections.abc import Iterator
from math import pi, sqrt
from typing import NamedTuple

import numpy as np

from cdoprice.kernels.arrays import LANES, Floats
from cdoprice.market.exposures import Exposures
from cdoprice.numerics.quadrature.rule import Integral, IntegralQuery
from cdoprice.recoveries.levels import Levels

_LARGE_LOSS = 3.0
"""A name that loses this many times the mean shifts the bunches, and does not blur them."""
_SPAN, _BINS_PER_PERIOD, _MOST_BINS = 8, 8, 2**16
"""The histogram of losses spans so many mean losses, with so many bins to the shortest period."""
_DAMPING = 0.016
"""Spreading one loss damps a ripple by about this times ``(frequency * unit) ** 4``."""
_DAMPING_ALLOWED = 0.3
"""A lattice keeps a ripple if it damps it by at most this much, over all the defaults."""
_NEW_PEAK = 1.25
"""A peak is a new ripple only if it is this many times as high as any of a lower frequency."""
_QUANTILES = 64


class Ripple(NamedTuple):
    """One periodic bunching of the loss distribution.

    A lattice of this ``unit`` keeps the ripple, and one that loses it may be out by ``error``. If
    the losses move with the factor, so do the bunches: ``drift`` is how many of them pass the
    strike from one factor node to the next.
    """

    unit: float
    error: float
    drift: float


def find_ripples(pool: Exposures, query: IntegralQuery, sketch: Integral) -> list[Ripple]:
    """Return the ripples that could move a tranche by more than the allowed error.

    Let phi be the characteristic function of one default's loss, and n the number of defaults that
    reach the strike. A peak of phi at frequency w is a ripple of relative height ``|phi(w)|^n`` on
    the loss density f. A put integrates the density twice, so the ripple moves it by about

        2 f(K) |phi(w)|^n / w^2

    ``sketch`` is a rough integral over the factor, from which f is estimated.
    """
    strikes = query.integrand.strikes
    ripples: list[Ripple] = []
    densities, defaults = _near_strikes(pool, strikes, sketch)
    # A ripple of relative height h and frequency w moves a put by up to 2 h density / w ** 2.
    scales = 2 * densities * np.abs(query.payoffs).max(axis=0)
    for strike, scale, p in zip(strikes.tolist(), scales.tolist(), defaults, strict=True):
        top_frequency = sqrt(scale / query.allowed_error)
        if top_frequency * pool.largest < pi:
            continue
        amounts, chances, large = _default_amounts(pool, p, strike)
        if (mean := float(amounts @ chances)) <= 0:
            continue
        frequencies, heights = _resonances(amounts, chances, top_frequency)
        # Each default multiplies the height, and few are needed once the large names have gone.
        heights **= max((strike - large) / mean, 1)
        errors = scale * heights / frequencies**2
        # A peak no higher than an earlier one is its harmonic, which shows as lattices get finer.
        is_new = heights > _NEW_PEAK * np.maximum.accumulate(np.append(0, heights))[:-1]
        matters = is_new & (errors > query.allowed_error)
        units = (_DAMPING_ALLOWED / _DAMPING / max(strike / mean, 1)) ** 0.25 / frequencies
        if matters.any():
            drifts = frequencies / (2 * pi) * strike * _amount_step(pool, strike, sketch)
            ripples += map(Ripple._make, np.array([units, errors, drifts]).T[matters].tolist())
    return ripples


def _weighted_nodes(
    pool: Exposures, strikes: Floats, sketch: Integral
) -> Iterator[tuple[Floats, Floats]]:
    """Yield blocks of p, each with its nodes' shares in the loss density at the strikes.

    The shares are ``[panel, strike, lane]``, and come from a rough normal approximation.
    """
    in_mean = pool.count * (pool.in_mean if isinstance(pool, Levels) else pool.loss)
    typical = float(pool.count @ pool.loss**2 / (pool.count @ pool.loss))
    deviations = np.sqrt(typical * (strikes[:, None] + typical))
    for block in sketch.blocks(len(strikes)):
        p = block.probabilities()
        gaps = (strikes[:, None] - (in_mean @ p)[:, None]) / deviations
        weights = block.weights[:, None] / (len(sketch.values) * sqrt(2 * pi) * deviations)
        yield p, weights * np.exp(-0.5 * gaps**2)


def _near_strikes(pool: Exposures, strikes: Floats, sketch: Integral) -> tuple[Floats, Floats]:
    """Return the loss density at each strike, and the mean ``p[strike, name]`` given that loss."""
    densities, defaults = np.zeros(len(strikes)), np.zeros((len(strikes), len(pool.loss)))
    for p, weights in _weighted_nodes(pool, strikes, sketch):
        densities += weights.sum(axis=(0, 2))
        defaults += (weights @ p.swapaxes(1, 2)).sum(axis=0)
    return densities, defaults / np.maximum(densities, 1e-300)[:, None]


def _amount_step(pool: Exposures, strike: float, sketch: Integral) -> float:
    """Return the relative change in a default's mean loss between nodes near the strike."""
    if not isinstance(pool, Levels) or pool.model.fixed_outcomes:
        return 0.0
    change = total = 0.0
    for p, weights in _weighted_nodes(pool, np.array([strike]), sketch):
        defaults = pool.plain.count @ p[:, :: pool.levels.shape[1]]
        amounts = (pool.count * pool.in_mean) @ p / np.maximum(defaults, 1e-300)
        change += float((weights[:, 0, 1:] * np.abs(np.diff(amounts))).sum())
        total += float((weights[:, 0, 1:] * amounts[:, 1:]).sum())
    return change / max(total, 1e-300)


def _default_amounts(pool: Exposures, p: Floats, strike: float) -> tuple[Floats, Floats, float]:
    """Return the law of an ordinary name's loss on default, and the large names' total loss.

    The law is given as amounts and their chances. The total counts only losses below the strike.
    """
    if isinstance(pool, Levels):
        one_node = pool.outcomes(p[None, :, None].repeat(LANES, axis=2))
        chances, amounts = (values[0, :, :, 0] for values in one_node)
        pool = pool.plain
    elif pool.laws:
        chances, amounts = p[:, None] / _QUANTILES, pool.nominal[:, None] * _share_quantiles(pool)
        chances = np.broadcast_to(chances, amounts.shape)
    else:
        chances, amounts = p[:, None], pool.loss[:, None]
    is_large = pool.loss > _LARGE_LOSS * (pool.count @ pool.loss) / pool.names
    shifts = amounts[is_large]
    large = float(pool.count[is_large] @ (shifts * (shifts < strike)).max(axis=1))
    chances = (chances * (pool.count * ~is_large)[:, None]).ravel()
    return amounts.ravel(), chances / max(chances.sum(), 1e-300), large


def _share_quantiles(pool: Exposures) -> Floats:
    """Return each name's loss given default as equally likely values: ``[name, quantile]``."""
    ranks = (np.arange(_QUANTILES) + 0.5) / _QUANTILES
    quantiles, kinds = np.tile(pool.lgd[:, None], _QUANTILES), np.array(pool.law_kinds)
    for kind, (shares, mass) in enumerate(pool.law_atoms):
        order = shares.argsort(kind="stable")
        quantiles[kinds == kind] = np.interp(ranks, mass[order].cumsum(), shares[order])
    return quantiles


def _resonances(amounts: Floats, chances: Floats, top_frequency: float) -> tuple[Floats, Floats]:
    """Return the frequencies where the amounts' characteristic function peaks, and its heights."""
    span = _SPAN * float(amounts @ chances)
    periods = span * top_frequency / (2 * pi)
    bins = min(1 << int(_BINS_PER_PERIOD * periods + 16).bit_length(), _MOST_BINS)
    places = (amounts * (bins / span) + 0.5).astype(int)
    histogram = np.bincount(places if places.max() < bins else places % bins, chances, bins)
    transform = np.fft.rfft(histogram)[: bins // _BINS_PER_PERIOD + 2]
    real = transform.real
    peaks = 1 + np.flatnonzero(real[1:-1] > np.maximum(np.maximum(real[:-2], real[2:]), 0))
    return 2 * pi / span * peaks.astype(float), np.abs(transform[peaks])

"""Edgeworth's series in six cumulants, for strikes that take many defaults to reach.

A put is then a smooth function of the strike, but for a ripple where the losses nearly share a
unit. Each node gives an error estimate: the series' last term, plus a bound on that ripple.
"""

from math import factorial, pi, sqrt

import numpy as np

from cdoprice import kernels
from cdoprice.engines.base import Engine, Estimate, LossQuery
from cdoprice.kernels.arrays import Floats, Ints
from cdoprice.market.exposures import Exposures

_CUMULANTS = 6
_FEWEST_DEFAULTS = 20
"""The series is tried only at strikes that take at least this many typical defaults to reach."""
_BINS_PER_LOSS, _HARMONICS = 128, 20
"""The search for ripples: the histogram's bins to a typical loss, and the harmonics searched."""
_FACTORIALS = np.array([factorial(k) for k in range(1, _CUMULANTS + 1)], float)


def estimate_high_strikes(query: LossQuery) -> list[tuple[LossQuery, Estimate]]:
    """Return the highest strikes that the series gets within half the allowed error, if any.

    The result is one part for ``Method.estimates``, or none. With T the series' last term, a
    strike's error is estimated at its worst date as ``|E T| + E|T| / 10 + E ripple``, where E is
    over the factor.
    """
    pool = query.pool
    typical_loss = float(pool.count @ (pool.loss**2 + pool.variance) / (pool.count @ pool.loss))
    start = int(np.searchsorted(query.strikes, _FEWEST_DEFAULTS * typical_loss))
    if start == len(query.strikes):
        return []
    high = query.at_strikes(start, len(query.strikes))
    count = len(high.strikes)
    # The two error outputs are integrated with the values, but enter no tranche's payoff.
    padded = np.hstack([high.payoffs, 0 * high.payoffs, 0 * high.payoffs])
    estimate = _WithErrors.estimate(high._replace(payoffs=padded))
    last_term, bound = np.hsplit(estimate.values[:, count:], 2)
    errors = (np.abs(last_term) + bound).max(axis=0) * np.abs(high.payoffs).max(axis=0)
    first_accurate = int(np.flatnonzero(~(errors <= query.allowed_error / 2)).max(initial=-1)) + 1
    if first_accurate == count:
        return []
    high = high.at_strikes(first_accurate, count)
    engine = Expansion(pool, high.strikes, query.settings)
    values = estimate.values[:, first_accurate:count]
    integral = estimate.integral and estimate.integral._replace(values=values)
    batches = None if estimate.batches is None else estimate.batches[..., first_accurate:count]
    return [
        (high, estimate._replace(values=values, batches=batches, engine=engine, integral=integral))
    ]


class Expansion(Engine):
    """Edgeworth's series for the put ``E(K - L)+``, given the factor.

    Let P(K) be the put under a normal law with the loss's mean and variance, D the derivative in
    -K, and c_k the loss's k-th cumulant. Then

        E(K - L)+ = exp(c_3 D^3 / 3! + c_4 D^4 / 4! + c_5 D^5 / 5! + c_6 D^6 / 6! + ...) P(K)

    The exponential is expanded up to the terms of order 1 / n^2 in the number of defaults n.
    """

    one_pass = True

    def prepare(self) -> None:
        self.cost = 60.0 * len(self.pool.loss)
        self._summed = np.ascontiguousarray((_cumulant_polynomials(self.pool) * self.pool.count).T)

    def __call__(self, p: Floats) -> Floats:
        return np.asarray(self.strikes[:, None] - self._puts(p, 1)[0][0])

    def add_effects(self, p: Floats, mixes: Floats, dates: Ints, out: Floats) -> None:
        """Add each name's effect by the chain rule: the put's derivative in c_k / k! is D^k put."""
        by_cumulant = -self._puts(p, _CUMULANTS + 1)[0][1:].transpose(1, 2, 0, 3)
        kernels.power_slopes(p, self._summed, by_cumulant, mixes, dates, out)

    def _puts(self, p: Floats, count: int) -> tuple[Floats, Floats, Floats, Floats]:
        """Return the put and its derivatives in -K, as ``[order, panel, strike, lane]``.

        There are ``count`` orders, from 0. Also return the series' last term, the strikes'
        distances from the mean in standard deviations, and the standard deviation.
        """
        sums = kernels.power_sums(p, self._summed)
        mean, half_variance, *higher = sums.swapaxes(0, 1)[:, :, None]
        sd = np.sqrt(np.maximum(2 * half_variance, 1e-6 * self.pool.largest**2))
        c3, c4, c5, c6 = (term / sd ** (k + 3) for k, term in enumerate(higher))
        gap = (self.strikes[:, None] - mean) / sd
        d = gap.clip(-12, 12)
        density = np.exp(-0.5 * d * d) / sqrt(2 * pi) * (np.abs(d) < 12)
        below = kernels.normal_cdf(d)
        # The standard normal put's derivatives: from the second on, Hermite functions.
        derivatives = [density + gap * below, -below, density, d * density]
        for k in range(1, count + 13):
            derivatives.append(d * derivatives[-1] - k * derivatives[-2])
        hermite = np.array(derivatives)
        orders = count + 4 if self.pool.unit else count
        # Each term of the series is the order of a derivative, and its weight.
        last = {6: c6, 8: c3 * c5 + c4 * c4 / 2, 10: c3 * c3 * c4 / 2, 12: c3**4 / 24}
        earlier = [(3, c3), (4, c4), (6, c3 * c3 / 2), (5, c5), (7, c3 * c4), (9, c3**3 / 6)]
        series = hermite[:orders] + sum(
            w * hermite[k : k + orders] for k, w in (*earlier, *last.items())
        )
        puts = series * sd ** (1.0 - np.arange(orders)).reshape(-1, 1, 1, 1)
        if self.pool.unit:
            puts = puts[:count] + sum(w * puts[k : k + count] for k, w in self._lattice_terms())
        return puts, sd * sum(w * hermite[k] for k, w in last.items()), d, sd

    def _lattice_terms(self) -> list[tuple[int, Floats]]:
        """Return the Euler-Maclaurin corrections for a loss that lies on multiples of a unit.

        Each is the order of a derivative of the put, and its weight.
        """
        unit = self.pool.unit
        x = (self.strikes[:, None] / unit) % 1
        w = x * (1 - x)
        return [
            (2, unit**2 * (w - 1 / 6) / 2),
            (3, unit**3 * w * (x - 0.5) / 3),
            (4, unit**4 * (1 / 30 - w * w) / 8),
        ]


class _WithErrors(Expansion):
    """Gives three outputs for each strike: its value, its last term, and a bound.

    The bound is the ripple plus a tenth of the last term's size, in case that term's integral over
    the factor cancels by luck.
    """

    def prepare(self) -> None:
        super().prepare()
        self._frequencies, self._damping = (
            np.empty((2, 0)) if self.pool.unit else _resonances(self.pool)
        )

    def __call__(self, p: Floats) -> Floats:
        puts, last_term, d, sd = self._puts(p, 1)
        # Half of the damping, since the names that are in doubt at a node are not the whole pool.
        heights = np.exp(-0.5 * self._damping[:, None] * sd**2) / self._frequencies[:, None] ** 2
        ripple = heights.sum(axis=1, keepdims=True) * np.exp(-0.4 * d * d) * (np.abs(d) < 12) / sd
        return np.concatenate(
            [self.strikes[:, None] - puts[0], last_term, ripple + np.abs(last_term) / 10], axis=1
        )


def _share_moments(pool: Exposures) -> Floats:
    """Return the first six moments of each name's loss given default: ``[order, name]``."""
    orders = np.arange(1, _CUMULANTS + 1)[:, None]
    moments = pool.lgd**orders
    for kind, (shares, mass) in enumerate(pool.law_atoms):
        moments[:, np.equal(pool.law_kinds, kind)] = (shares**orders @ mass)[:, None]
    return np.asarray(moments)


def _cumulant_polynomials(pool: Exposures) -> Floats:
    """Return each name's k-th cumulant over k! as a polynomial in p: ``[power - 1, k - 1, name]``.

    They are the coefficients of ``log(1 + p m(t))``, where 1 + m generates its loss's moments.
    """
    m = (
        _share_moments(pool)
        * pool.nominal ** np.arange(1, _CUMULANTS + 1)[:, None]
        / _FACTORIALS[:, None]
    )
    powers = np.zeros((_CUMULANTS, *m.shape))
    powers[0] = m
    for j in range(1, _CUMULANTS):
        for k in range(j, _CUMULANTS):
            powers[j, k] = (powers[j - 1, :k] * m[k - 1 :: -1][:k]).sum(axis=0)
    return np.asarray(
        powers / np.array([(-1) ** j * (j + 1) for j in range(_CUMULANTS)])[:, None, None]
    )


def _resonances(pool: Exposures) -> Floats:
    """Return the frequencies at which the losses come most nearly into phase, and their damping.

    The characteristic function there is at most ``exp(-damping * variance)``. One more frequency,
    with no damping, stands for all those above the range that was searched.
    """
    losses, mass = pool.loss[:, None], pool.count[:, None].astype(float)
    if pool.laws:
        shares = np.linspace(0, 1, 97)
        binned = [
            np.bincount(np.rint(96 * atoms).astype(int).clip(0, 96), chances, 97)
            for atoms, chances in pool.law_atoms
        ]
        rows = np.array([*binned, np.full(97, 1 / 97)])[pool.law_kinds]
        random = np.array([[bool(law)] for law in pool.laws])
        losses, mass = np.where(random, pool.nominal[:, None] * shares, losses), mass * rows
    second = float((mass * losses**2).sum())
    typical = second / float((mass * losses).sum())
    width, points = typical / _BINS_PER_LOSS, _BINS_PER_LOSS**2
    spectrum = np.fft.rfft(
        np.bincount(np.rint(losses / width).astype(int).ravel() % points, mass.ravel(), points)
    )
    damping = (mass.sum() - spectrum.real[: _HARMONICS * _BINS_PER_LOSS + 10]) / second
    inner = damping[1:-1]
    peaks = 1 + np.flatnonzero((inner <= damping[:-2]) & (inner < damping[2:]))
    frequencies = np.append(2 * pi * peaks / (points * width), 2 * pi * _HARMONICS / typical / 1.3)
    return np.array([frequencies, np.append(damping[peaks].clip(0), 0.0)])

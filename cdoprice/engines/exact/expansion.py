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
_BINS_PER_LOSS, _HARMONICS = 128, 20
_FACTORIALS = np.array([factorial(k) for k in range(1, _CUMULANTS + 1)], float)


def expanded(query: LossQuery) -> list[tuple[LossQuery, Estimate]]:
    """The highest strikes that the series gets within half of the allowed error, if any."""
    pool = query.pool
    typical = float(pool.count @ (pool.loss**2 + pool.variance) / (pool.count @ pool.loss))
    start = int(np.searchsorted(query.strikes, _FEWEST_DEFAULTS * typical))
    if start == len(query.strikes):
        return []
    high = query.at_strikes(start, len(query.strikes))
    count, padded = len(high.strikes), np.hstack([high.payoffs, 0 * high.payoffs, 0 * high.payoffs])
    found = _WithErrors.estimate(high._replace(payoffs=padded))
    last_term, bound = np.hsplit(found.values[:, count:], 2)
    errors = (np.abs(last_term) + bound).max(axis=0) * np.abs(high.payoffs).max(axis=0)
    failed = int(np.flatnonzero(~(errors <= query.allowed_error / 2)).max(initial=-1)) + 1
    if failed == count:
        return []
    high = high.at_strikes(failed, count)
    engine, values = Expansion(pool, high.strikes, query.settings), found.values[:, failed:count]
    integral = found.integral and found.integral._replace(values=values)
    batches = None if found.batches is None else found.batches[..., failed:count]
    return [
        (high, found._replace(values=values, batches=batches, engine=engine, integral=integral))
    ]


class Expansion(Engine):
    one_pass = True

    def prepare(self) -> None:
        self.cost = 60.0 * len(self.pool.loss)
        self._summed = np.ascontiguousarray((_cumulant_polynomials(self.pool) * self.pool.count).T)

    def __call__(self, p: Floats) -> Floats:
        return np.asarray(self.strikes[:, None] - self._puts(p, 1)[0][0])

    def add_effects(self, p: Floats, mixes: Floats, dates: Ints, out: Floats) -> None:
        """The chain rule through the cumulants: the k-th acts as the k-th derivative in K."""
        by_cumulant = -self._puts(p, _CUMULANTS + 1)[0][1:].transpose(1, 2, 0, 3)
        kernels.power_slopes(p, self._summed, by_cumulant, mixes, dates, out)

    def _puts(self, p: Floats, count: int) -> tuple[Floats, Floats, Floats, Floats]:
        """The put and its derivatives in -K, as ``[order, panel, strike, lane]``.

        Then the series' last term, the strikes in deviations, and the deviation.
        """
        sums = kernels.power_sums(p, self._summed)
        mean, half_variance, *higher = sums.swapaxes(0, 1)[:, :, None]
        sd = np.sqrt(np.maximum(2 * half_variance, 1e-6 * self.pool.largest**2))
        a, b, c, e = (term / sd ** (k + 3) for k, term in enumerate(higher))
        gap = (self.strikes[:, None] - mean) / sd
        d = gap.clip(-12, 12)
        density, below = (
            np.exp(-0.5 * d * d) / sqrt(2 * pi) * (np.abs(d) < 12),
            kernels.normal_cdf(d),
        )
        h = [density + gap * below, -below, density, d * density]
        for k in range(1, count + 13):
            h.append(d * h[-1] - k * h[-2])
        hermite, orders = np.array(h), count + 4 * bool(self.pool.unit)
        last = {6: e, 8: a * c + b * b / 2, 10: a * a * b / 2, 12: a**4 / 24}
        earlier = [(3, a), (4, b), (6, a * a / 2), (5, c), (7, a * b), (9, a**3 / 6)]
        series = hermite[:orders] + sum(
            w * hermite[k : k + orders] for k, w in (*earlier, *last.items())
        )
        puts = series * sd ** (1.0 - np.arange(orders)).reshape(-1, 1, 1, 1)
        if self.pool.unit:
            puts = puts[:count] + sum(w * puts[k : k + count] for k, w in self._lattice_terms())
        return puts, sd * sum(w * hermite[k] for k, w in last.items()), d, sd

    def _lattice_terms(self) -> list[tuple[int, Floats]]:
        """Euler and Maclaurin's terms for a law that lies on multiples of a unit."""
        unit = self.pool.unit
        x = (self.strikes[:, None] / unit) % 1
        w = x * (1 - x)
        return [
            (2, unit**2 * (w - 1 / 6) / 2),
            (3, unit**3 * w * (x - 0.5) / 3),
            (4, unit**4 * (1 / 30 - w * w) / 8),
        ]


class _WithErrors(Expansion):
    """Gives each strike's value, its last term, and the part of its error estimate that is a bound.

    That is the ripple, and a tenth of the last term's size, in case its integral cancels by luck.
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
    """``[order, name]``."""
    orders = np.arange(1, _CUMULANTS + 1)[:, None]
    moments = pool.lgd**orders
    for kind, (shares, mass) in enumerate(pool.law_atoms):
        moments[:, np.equal(pool.law_kinds, kind)] = (shares**orders @ mass)[:, None]
    return np.asarray(moments)


def _cumulant_polynomials(pool: Exposures) -> Floats:
    """Each name's k-th cumulant over k!, as a polynomial in p: ``[power - 1, k - 1, name]``.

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
    """The frequencies at which the losses come most nearly into phase, and the damping there.

    The characteristic function is at most ``exp(-damping * variance)``. One more frequency, with
    no damping, stands for all that lie above the search: any strong ones there are the
    multiples of one.
    """
    losses, mass = pool.loss[:, None], pool.count[:, None].astype(float)
    if pool.laws:
        shares = np.linspace(0, 1, 97)
        binned = [
            np.bincount(np.rint(96 * at).astype(int).clip(0, 96), chances, 97)
            for at, chances in pool.law_atoms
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

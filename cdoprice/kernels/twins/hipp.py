"""Hipp's series, Panjer's recursion, and the test for the series' divergence."""

import numpy as np

from cdoprice.kernels.arrays import LANES, Flags, Floats, Ints, Series


def hipp_exponent(p: Floats, counts: Ints, series: Series, size: int) -> Floats:
    """Return the first ``size`` coefficients of Hipp's g, as ``[panel, state, lane]``.

    With h the generating function of a group's loss on default, and S_j the group's sum of p^j,

        g(z) = sum over groups, k from 0 to J, and j from 1 to J, of binomials[k, j - 1] S_j h(z)^k
    """
    groups, order, width = series.laws.shape
    states = np.arange(1, order + 1)[:, None] * series.lowest[:, None, None] + np.arange(width)
    top = min(int(states.max()) + 1, size)
    laws = np.zeros((order + 1, top + 1, groups))
    laws[0, 0] = 1
    group, power = np.arange(groups)[:, None, None], np.arange(1, order + 1)[:, None]
    laws[power, np.minimum(states, top), group] = series.laws
    used = np.flatnonzero(laws[:, :top].any(axis=(0, 2)))
    by_group = np.tensordot(series.binomials, laws[:, used], (0, 0))
    by_name = by_group.repeat(np.diff(series.groups), axis=2) * counts
    p_to_j, terms = p, by_name[0] @ p
    for coefficients in by_name[1:]:
        p_to_j = p_to_j * p
        terms += coefficients @ p_to_j
    exponent = np.zeros((len(p), size, LANES))
    exponent[:, used] = terms
    return exponent


def panjer(exponent: Floats, jumps: Ints) -> Floats:
    """Return the coefficients f of ``exp g(z)`` from those of g, both ``[panel, state, lane]``.

        f(0) = exp g(0),   x f(x) = sum over y of y g(y) f(x - y)

    This is Panjer's recursion: Hurlimann, equation (3.5). ``jumps`` lists in order the powers above
    0 that g has. f(0) underflows in a large pool, so each node keeps its scale as a logarithm.
    """
    law = np.zeros((exponent.shape[1], len(exponent), LANES))
    law[0] = 1
    log_scale = exponent[:, 0].copy()
    weighted = exponent.transpose(1, 0, 2)[jumps] * jumps[:, None, None]
    with np.errstate(over="ignore", invalid="ignore"):
        for x in range(1, len(law)):
            used = np.searchsorted(jumps, x, side="right")
            law[x] = np.einsum("jpl,jpl->pl", weighted[:used], law[x - jumps[:used]]) / x
            large = np.abs(law[x]) > 1e100
            if large.any():
                law[: x + 1, large] *= 1e-100
                log_scale[large] += np.log(1e100)
        return np.ascontiguousarray((law * np.exp(log_scale)).transpose(1, 0, 2))


def diverged(
    p: Floats, puts: Floats, strikes: Floats, raw_moments: Floats, worst: float, margins: Floats
) -> Flags:
    """Flag each ``[panel, lane]`` at which the series can diverge and its puts are impossible.

    It can diverge if some p passes 1/2. A put is at least ``(K - mean)+``, by Jensen's inequality.
    It is at most the least of the chord from no loss to the ``worst``, Chernoff's bound, and the
    bound from the second moment. ``margins[strike]`` widen that range. ``raw_moments[2, name]``
    holds the mean and the mean square of each loss on default, times the number of such names.
    """
    strike, margin = strikes[:, None], margins[:, None]
    mean, second = (raw_moments[0] @ p)[:, None], (raw_moments[1] @ p)[:, None] + 1e-300
    gap = strike - mean
    chord = strike * (1 - mean / worst)
    chernoff = strike * np.exp(-(np.minimum(gap, 0) ** 2) / (2 * second))
    highest = np.minimum(np.minimum(chord, chernoff), 0.5 * (gap + np.sqrt(second + gap**2)))
    possible = (puts >= np.maximum(gap, 0) - margin) & (puts <= highest + margin)
    suspect = (p > 0.5).any(axis=1) | ~np.isfinite(puts).all(axis=1)
    return np.asarray(suspect & ~possible.all(axis=1))

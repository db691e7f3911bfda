"""The adaptive rule: Gauss-Lobatto panels, halved wherever a panel and its halves disagree.

Lobatto nodes include a panel's ends, so a jump cannot hide between the last node and the edge.
"""

import numpy as np

from cdoprice import kernels
from cdoprice.kernels.arrays import LANES, Floats, Ints
from cdoprice.numerics.quadrature.rule import Factor, Integral, IntegralQuery, Rule, sum_by_group

_EDGES = np.array([-8.0, -6, -5, -4, -3, -2, -1, 0, 1, 2, 3, 4.5, 6, 8])
"""The edges of the first panels, as normal scores."""
_MOST_HALVINGS = 36
_MOST_PANELS = 600_000
_PANEL_SHARE = 1 / 64
"""The share of a row's allowed error that any one panel may take."""


def _lobatto() -> tuple[Floats, Floats]:
    """Return the Gauss-Lobatto nodes on (0, 1), and weights in proportion to theirs.

    The end nodes sit just inside, so that they fall on this panel's side of a known step.
    """
    legendre = np.polynomial.Legendre.basis(LANES - 1)
    nodes = np.concatenate([[-1], np.sort(legendre.deriv().roots().real), [1]])
    return 0.5 + 0.5 * (1 - 1e-7) * nodes, 1 / legendre(nodes) ** 2


_NODES, _WEIGHTS = _lobatto()


def normal_mass(low: Floats, high: Floats) -> Floats:
    """Return the standard normal chance of each interval, from the nearer tail for accuracy."""
    side = np.where(low > 0, -1.0, 1.0)
    return np.abs(kernels.normal_cdf(side * high) - kernels.normal_cdf(side * low))


def _lobatto_rule(factor: Factor, rows: Ints, low: Floats, high: Floats) -> Rule:
    """Return a panel for each interval, with weights that add up to its exact normal mass."""
    z = low[:, None] + (high - low)[:, None] * _NODES
    weights = _WEIGHTS * np.exp(-0.5 * z * z)
    weights *= (normal_mass(low, high) / weights.sum(axis=1))[:, None]
    return Rule(factor, rows, z, weights)


def integrate(
    factor: Factor, request: IntegralQuery, error: Floats, breaks: Floats | None = None
) -> Integral:
    """Return the integral of each row, to within ``error[row]``.

    A panel is accepted when ``|left half + right half - whole|`` moves no tranche by more than 1/64
    of that error. If halving has to stop first, the gaps that remain add up to the error estimate.
    ``breaks[row, break]`` are scores at which the integrand is known to jump or bend.
    """
    count = len(error)
    edges = np.tile(_EDGES, (count, 1))
    if breaks is not None:
        edges = np.sort(np.hstack([edges, np.clip(breaks, _EDGES[0], _EDGES[-1])]), axis=1)
    wide = np.diff(edges, axis=1) > 1e-13
    rows = np.nonzero(wide)[0].astype(np.int32)
    low, high = edges[:, :-1][wide], edges[:, 1:][wide]
    whole = _lobatto_rule(factor, rows, low, high).run(request)
    values, error_estimate, finished_rules = np.zeros((count, whole.shape[1])), np.zeros(count), []
    for halvings in range(_MOST_HALVINGS + 1):
        middle = 0.5 * (low + high)
        low, high = np.stack([low, middle], 1).ravel(), np.stack([middle, high], 1).ravel()
        rule = _lobatto_rule(factor, rows.repeat(2), low, high)
        halves = rule.run(request)
        gap = request.tranche_error(halves[::2] + halves[1::2] - whole)
        rough = gap > np.maximum(
            error[rows] * request.integrand.error_multiple * _PANEL_SHARE, 1e-15
        )
        if halvings == _MOST_HALVINGS or 4 * rough.sum() > _MOST_PANELS:
            error_estimate += np.bincount(rows, gap * rough, count)
            rough[:] = False
        to_split = rough.repeat(2)
        finished_rules.append(
            Rule(factor, rule.rows[~to_split], rule.z[~to_split], rule.weights[~to_split])
        )
        values += sum_by_group(rule.rows[~to_split], halves[~to_split], count)
        if not to_split.any():
            break
        rows, low, high, whole = (
            rule.rows[to_split],
            low[to_split],
            high[to_split],
            halves[to_split],
        )
    return Integral(
        values,
        tuple(rule for rule in finished_rules if len(rule.rows)),
        float(error_estimate.max()),
    )

"""Work out on what share of the factor ``stein`` uses each of its two laws.

The rule is that of Labart's note, section 4.1: Poisson where every name loses the same, fixed
amount and the sum of the conditional default probabilities is at most ``stein_threshold``, and
Gauss elsewhere.
"""

from collections.abc import Sequence

import numpy as np

from cdoprice.engines.base import Engine, LossQuery
from cdoprice.kernels.arrays import Floats
from cdoprice.pricing.valuation import Valuation

_ALLOWED_ERROR = 1e-5


def law_shares(valuations: Sequence[Valuation]) -> dict[str, float] | None:
    """Return the probability of the factor's values on which each law is used, at maturity.

    It describes the longest tranches, or the longest baskets in a deal with no tranches. Under base
    correlations it is the mean over the strikes. It is None if no contract needs either law.
    """

    def precedence(valuation: Valuation) -> tuple[bool, float]:
        return valuation.contracts[0].section == "tranches", float(valuation.dates.legs.times[-1])

    for valuation in sorted(valuations, key=precedence, reverse=True):
        parts = [part for term in valuation.curves.terms for part in term.write_down.parts]
        if queries := [query for query, _ in parts if not query.recovered]:
            strike_counts = [len(query.strikes) for query in queries]
            poisson = float(np.average([_poisson_share(q) for q in queries], weights=strike_counts))
            return {"poisson": poisson, "gauss": 1 - poisson}
    return None


def _poisson_share(query: LossQuery) -> float:
    """Return the probability that the rule picks Poisson, at the query's last date."""
    threshold = query.settings.stein_threshold
    if query.recovery or not query.pool.unit:
        return 0.0
    if threshold >= query.pool.names:
        return 1.0
    last_date = query.default_probability.sum(axis=1).argmax()
    at_switch = query._replace(
        default_probability=query.default_probability[[last_date]],
        strikes=np.array([max(threshold, 1.0) * query.pool.unit]),
        payoffs=np.ones((1, 1)),
        allowed_error=_ALLOWED_ERROR,
        settings=query.settings._replace(adaptive=True),
    )
    return float(_PicksPoisson.estimate(at_switch).values[0, 0].clip(0, 1))


class _PicksPoisson(Engine):
    """An integrand that is 1 where the rule picks Poisson, and 0 where it picks Gauss."""

    smooth = False

    def __call__(self, p: Floats) -> Floats:
        expected_defaults = self.pool.count @ p
        return np.asarray(expected_defaults[:, None] <= self.settings.stein_threshold, float)

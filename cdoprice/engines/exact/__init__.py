"""``exact``: each strike by the quickest way that stays within the tolerance."""

from cdoprice.engines.base import Estimate, LossQuery
from cdoprice.engines.exact.expansion import expanded
from cdoprice.engines.exact.halves import Halves, strikes_in_reach
from cdoprice.engines.exact.recursion import Recursion

_MANY_NAMES = 200


class Exact(Recursion):
    """High strikes of a large pool go to ``Expansion``, and strikes with few states to ``Halves``.

    The recursion takes the rest, and every pool of a usual size whose losses are equal.
    """

    smooth_in_time = True

    @classmethod
    def estimates(cls, query: LossQuery) -> list[tuple[LossQuery, Estimate]]:
        found, stop = [], len(query.strikes)
        if len(query.names) >= _MANY_NAMES:
            found = expanded(query)
            stop -= sum(len(part.strikes) for part, _ in found)
        start = 0
        if stop and not (query.pool.unit or query.pool.laws):
            start = strikes_in_reach(query.pool, query.strikes[:stop])
        if start < stop:
            found[:0] = Recursion.estimates(query.at_strikes(start, stop))
        return Halves.estimates(query.at_strikes(0, start)) + found if start else found

"""The method ``exact``: it takes each strike by the quickest way that meets the tolerance.

recursion   adds one name at a time to the loss distribution; it serves any pool
halves      joins two halves of a pool with few names or few distinct losses
expansion   sums Edgeworth's series, for the high strikes of a large pool
outcomes    is the recursion under a recovery model
counts      takes its place where a marked-down recovery makes the losses nearly equal
"""

from cdoprice.engines.base import Estimate, LossQuery
from cdoprice.engines.exact.expansion import estimate_high_strikes
from cdoprice.engines.exact.halves import Halves, strikes_in_reach
from cdoprice.engines.exact.recursion import Recursion

_MANY_NAMES = 200
"""The series is tried only in a pool with at least this many distinct names."""


class Exact(Recursion):
    """Gives low strikes to ``Halves`` and high ones to ``Expansion``, where those apply.

    The recursion takes the rest, and every pool of a usual size whose losses are equal.
    """

    smooth_in_time = True

    @classmethod
    def estimates(cls, query: LossQuery) -> list[tuple[LossQuery, Estimate]]:
        """Return up to three parts, from the lowest strikes up: halves, recursion and series."""
        parts, expansion_start = [], len(query.strikes)
        if len(query.names) >= _MANY_NAMES:
            parts = estimate_high_strikes(query)
            expansion_start -= sum(len(part.strikes) for part, _ in parts)
        halves_end = 0
        if expansion_start and not (query.pool.unit or query.pool.laws):
            halves_end = strikes_in_reach(query.pool, query.strikes[:expansion_start])
        if halves_end < expansion_start:
            parts = Recursion.estimates(query.at_strikes(halves_end, expansion_start)) + parts
        if halves_end:
            parts = Halves.estimates(query.at_strikes(0, halves_end)) + parts
        return parts

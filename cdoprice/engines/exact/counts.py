"""Values under a marked-down recovery, for a pool in which every name has the same mean loss.

Given the factor, the names' losses then nearly coincide. The pool's loss bunches at each count of
defaults, and a lattice must be very fine to keep the bunches. So the law of the count is found
exactly, and each bunch from its first four moments: see ``kernels.twins.counts``.
"""

from functools import cached_property

import numpy as np

from cdoprice import kernels
from cdoprice.engines.base import Engine, Estimate, LossQuery
from cdoprice.engines.base.refinement import drifts_slowly, refine_lattice, sketch_integral
from cdoprice.engines.base.ripple import find_ripples
from cdoprice.engines.exact.outcomes import OutcomeRecursion
from cdoprice.engines.shared.outcome_engine import OutcomeEngine
from cdoprice.kernels.arrays import Floats, Ints
from cdoprice.recoveries.levels import Levels

_WIDEST_SPREAD = 0.01
"""The names' mean losses may differ by this share. Further apart, they split the bunches."""
_FEWEST_DEFAULTS = 3
"""The series is tried only at strikes that take at least this many mean losses to reach."""


class ExactOutcomes(OutcomeRecursion):
    """Gives the high strikes to ``Counts`` where that applies, and the rest to the recursion."""

    @classmethod
    def estimates(cls, query: LossQuery) -> list[tuple[LossQuery, Estimate]]:
        """Return up to two parts, from the lowest strikes up: the recursion and the counts."""
        query = query.expand_levels()
        parts = _estimate_by_counts(query)
        if left := len(query.strikes) - sum(len(part.strikes) for part, _ in parts):
            low = query.at_strikes(0, left)
            parts.insert(0, (low, OutcomeRecursion.estimate(low)))
        return parts


def _estimate_by_counts(query: LossQuery) -> list[tuple[LossQuery, Estimate]]:
    """Return the highest strikes that ``Counts`` gets within half the allowed error, if any.

    With T the series' last term, a strike's error is estimated at its worst date as
    ``|E T| + E|T| / 10``, where E is over the factor.
    """
    pool = query.pool
    assert isinstance(pool, Levels)
    losses = pool.plain.loss
    has_one_moving_amount = pool.rises and pool.model.outcomes == 1
    if not has_one_moving_amount or np.ptp(losses) > _WIDEST_SPREAD * losses.max():
        return []
    start = int(np.searchsorted(query.strikes, _FEWEST_DEFAULTS * losses.max()))
    if start == len(query.strikes):
        return []
    high = query.at_strikes(start, len(query.strikes))
    count = len(high.strikes)
    engine = _WithErrors(pool, high.strikes, high.settings)
    # The two error outputs are integrated with the values, but enter no tranche's payoff.
    padded = np.hstack([high.payoffs, 0 * high.payoffs, 0 * high.payoffs])
    request = engine.integral_query(high)._replace(payoffs=padded)
    sketch = sketch_integral(high, request)[1]
    engine.smooth = drifts_slowly(find_ripples(pool, engine.integral_query(high), sketch))
    integral = high.copula.factor(high.default_probability, high.names).integrate(request)
    last_term, its_size = np.hsplit(integral.values[:, count:], 2)
    errors = (np.abs(last_term) + its_size / 10).max(axis=0) * np.abs(high.payoffs).max(axis=0)
    first_accurate = int(np.flatnonzero(~(errors <= query.allowed_error / 2)).max(initial=-1)) + 1
    if first_accurate == count:
        return []
    high = high.at_strikes(first_accurate, count)
    values = integral.values[:, first_accurate:count]
    batches = None if integral.batches is None else integral.batches[..., first_accurate:count]
    integral = integral._replace(values=values, batches=batches)
    return [(high, Estimate(values, integral.error_estimate, (), batches, Counts(high), integral))]


class _WithErrors(OutcomeEngine):
    """Gives three outputs for each strike: its value, its last term, and that term's size."""

    def prepare(self) -> None:
        plain = self.pool.plain
        self.width = int(min(2 * self.strikes[-1] / plain.loss.max(), plain.names)) + 1
        self.cost = 100.0 * len(self.pool.loss) + 15 * plain.names * min(
            self.width, 20 * plain.names**0.5
        )

    def __call__(self, p: Floats) -> Floats:
        chance, amounts = self.pool.outcomes(p)
        puts_and_terms = kernels.count_puts(
            chance[:, :, 0], amounts[:, :, 0], self.pool.plain.count, self.strikes
        )
        puts, last_term = np.split(puts_and_terms, 2, axis=1)
        return np.concatenate([self.strikes[:, None] - puts, last_term, np.abs(last_term)], axis=1)


class Counts(_WithErrors):
    """Gives the values from the count of defaults, and the sensitivities from a lattice.

    The lattice is refined only once a sensitivity is asked for.
    """

    one_pass = True
    on_lattice = True

    def __init__(self, query: LossQuery) -> None:
        super().__init__(query.pool, query.strikes, query.settings)
        self._query = query

    def __call__(self, p: Floats) -> Floats:
        return super().__call__(p)[:, : len(self.strikes)]

    @cached_property
    def _lattice(self) -> Engine:
        engine = OutcomeRecursion(self.pool, self.strikes, self.settings)
        return refine_lattice(engine, self._query, engine.integral_query(self._query))[0]

    def jump_weights(self, p: Floats) -> Floats:
        return self._lattice.jump_weights(p)

    def add_effects(self, p: Floats, mixes: Floats, dates: Ints, out: Floats) -> None:
        self._lattice.add_effects(p, mixes, dates, out)

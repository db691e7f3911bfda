"""Let an approximation estimate its own error, so that the range check seldom needs ``exact``."""

from math import inf

import numpy as np

from cdoprice.engines.base import Engine, LossQuery
from cdoprice.kernels.arrays import Floats
from cdoprice.numerics.quadrature.rule import Integral, Rule


class EstimatesOwnError(Engine):
    """An engine with a cheap estimate of the exact ``E min(L, K)`` less its own.

    A subclass implements ``error_term``, and overrides ``own_error`` to return None where that term
    cannot be trusted. ``pricing.method_range`` turns the estimate into a share of the error that
    earns a warning. It runs ``exact`` only if that share lies in ``doubtful_shares``.
    """

    doubtful_shares = (0.5, inf)

    def error_term(self, p: Floats) -> Floats:
        """Return about the exact value less this engine's, as ``[panel, strike, lane]``.

        The next term of an expansion will do. A NaN at any node leaves the verdict to ``exact``.
        """
        raise NotImplementedError

    def error_sums(self, rule: Rule) -> Floats:
        """Return each panel's weighted sum of ``error_term``, as ``[panel, strike]``."""
        return np.concatenate([block.sums(self.error_term) for block in rule.blocks(self.width)])

    def own_error(self, query: LossQuery, integral: Integral, dates: list[int]) -> Floats | None:
        """Return the estimate at these dates as ``[date, strike]``, or None if there is none.

        It is the integral of ``error_term`` on the nodes that gave the price.
        """
        errors, date_column = np.zeros((len(dates), len(self.strikes))), np.array(dates)[:, None]
        for factor, rows, z, weights in integral.rules:
            is_at_date = factor.dates.take(rows) == date_column
            panels = is_at_date.nonzero()[1]
            if len(panels):
                rule = Rule(factor, rows.take(panels), z.take(panels, 0), weights.take(panels, 0))
                errors += is_at_date.take(panels, 1) @ self.error_sums(rule)
        return errors

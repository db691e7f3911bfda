"""The approximations on a tape: ``stein`` and ``gauss``, which are the same, ``normal``, ``lhp``.

Each is a closed form in the conditional cumulants. Loans lose unequal amounts, so Stein's Poisson
form never applies.
"""

from collections.abc import Iterator

from cdoprice.errors import PricingError
from cdoprice.loans.conditional import ConditionalLaw
from cdoprice.loans.exact import Simulation
from cdoprice.loans.query import BaseTranches, TapeQuery

CUMULANTS_USED = {"stein": 3, "gauss": 3, "normal": 2, "lhp": 1}
_FIRST_DRAWS = 64
_MOST_BORROWER_DRAWS = 2**21
"""A check of the error draws at most about this many borrowers in each batch."""


class Approximation:
    """A tape's base tranches by an approximate method, as ``estimate``."""

    def __init__(self, query: TapeQuery) -> None:
        self._law, self._order = ConditionalLaw(query), CUMULANTS_USED[query.settings.method]
        if not self._law.table:
            raise PricingError(
                f"the method {query.settings.method} cannot tabulate a tape with so high a "
                "correlation, or so many sectors and dates; use exact"
            )
        self._capped = self._law.approximate(self._order)
        self.estimate = self._law.base_tranches(self._capped)

    def corrected(self) -> Iterator[BaseTranches]:
        """Yield estimates with the method's error taken out, from more and more draws."""
        law = self._law
        most = min(law.batch_size, _MOST_BORROWER_DRAWS // law.query.pool.borrowers)
        simulation, draws = Simulation(law), _FIRST_DRAWS
        while True:
            gaps = simulation.gaps(self._capped, min(draws, most), self._order)
            yield law.base_tranches(self._capped, gaps)
            if draws >= most:
                return
            draws *= 4

"""Compound correlation: each tranche is priced at its own Gaussian correlation."""

from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from cdoprice.copulas.base import CopulaModel, Parameter
from cdoprice.copulas.quoting import QuotingConvention
from cdoprice.errors import DealError
from cdoprice.kernels.arrays import Floats
from cdoprice.notices import counted
from cdoprice.terms.dates import Maturity
from cdoprice.terms.ranges import FRACTION


class CompoundCorrelation(QuotingConvention):
    """A model with one correlation for each of the deal's tranches, in the deal's order."""

    parameters: ClassVar = {"correlations": Parameter("list", FRACTION)}

    def for_contracts(
        self, maturity: Maturity, places: Sequence[int], tranches: int
    ) -> CopulaModel:
        correlations = self.values["correlations"]
        if len(correlations) != tranches:
            cause = f"has {counted(len(correlations), 'value')}, but there are {tranches} tranches"
            raise DealError(cause, "copula.correlations")
        if max(places) >= tranches:
            return self
        return CompoundCorrelation({"correlations": correlations[list(places)]}, self.companies)

    def views(self, points: Floats, payoffs: Floats) -> list[tuple[CopulaModel, Floats]]:
        """Return a Gaussian copula for each distinct correlation, with its tranches' payoffs."""
        correlations = self.values["correlations"]
        return [
            (self._gaussian(c), payoffs * (correlations == c)[:, None])
            for c in np.unique(correlations)
        ]

"""Compound correlation: each tranche is priced at its own Gaussian correlation."""

from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from cdoprice.copulas.base import CopulaModel, Parameter
from cdoprice.copulas.quoting import QuotingConvention
from cdoprice.errors import DealError
from cdoprice.kernels.arrays import Floats
from cdoprice.terms.dates import Maturity
from cdoprice.terms.ranges import FRACTION


class CompoundCorrelation(QuotingConvention):
    parameters: ClassVar = {"correlations": Parameter("list", FRACTION)}

    def for_contracts(
        self, maturity: Maturity, places: Sequence[int], tranches: int
    ) -> CopulaModel:
        given = self.values["correlations"]
        if len(given) != tranches:
            cause = f"has {len(given)} values, but there are {tranches} tranches"
            raise DealError(cause, "copula.correlations")
        if max(places) >= tranches:
            return self
        return CompoundCorrelation({"correlations": given[list(places)]}, self.companies)

    def views(self, points: Floats, payoffs: Floats) -> list[tuple[CopulaModel, Floats]]:
        given = self.values["correlations"]
        return [(self._gaussian(c), payoffs * (given == c)[:, None]) for c in np.unique(given)]

"""Compound correlation: each tranche is priced at its own Gaussian correlation."""

from typing import ClassVar

import numpy as np

from cdoprice.copulas.base import CopulaModel, Parameter
from cdoprice.copulas.quoting import QuotingConvention
from cdoprice.kernels.arrays import Floats
from cdoprice.model.errors import DealError
from cdoprice.model.ranges import FRACTION


class Model(QuotingConvention):
    parameters: ClassVar = {"correlations": Parameter("list", FRACTION)}

    def views(self, points: Floats, payoffs: Floats) -> list[tuple[CopulaModel, Floats]]:
        given = self.values["correlations"]
        if len(given) != len(payoffs):
            cause = f"has {len(given)} values, but there are {len(payoffs)} tranches"
            raise DealError(cause, "copula.correlations")
        return [(self._gaussian(c), payoffs * (given == c)[:, None]) for c in np.unique(given)]

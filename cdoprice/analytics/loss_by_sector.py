"""Add up a loss distribution's figures by sector."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cdoprice.kernels.arrays import Floats
from cdoprice.results.loss import LossDistribution


class SectorTotals:
    """Adds up the names' figures by sector. The sectors' ``labels`` are in the pool's order."""

    def __init__(self, sector_of_name: Sequence[str]) -> None:
        self.labels = tuple(dict.fromkeys(sector_of_name))
        places = {label: place for place, label in enumerate(self.labels)}
        self._place_of_name = np.array([places[label] for label in sector_of_name])

    def totals(self, by_name: Floats) -> Floats:
        """Return the sum over each sector's names."""
        return np.bincount(self._place_of_name, by_name).astype(float)

    def add_to(
        self, distribution: LossDistribution, nominals: Floats, expected_losses: Floats
    ) -> LossDistribution:
        """Return the distribution with the sectors' totals of its names' figures."""
        return replace(
            distribution,
            sectors=self.labels,
            sector_shares=self.totals(nominals) / nominals.sum(),
            sector_expected_losses=self.totals(expected_losses),
            sector_contributions={
                level: self.totals(parts) for level, parts in distribution.contributions.items()
            },
        )

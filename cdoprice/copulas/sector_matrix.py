"""A pool's sectors, and the checked matrix of correlations between their factors."""

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from cdoprice import limits
from cdoprice.copulas.sector_factors import ROUNDING
from cdoprice.errors import DealError, suggestion
from cdoprice.kernels.arrays import Floats, Ints
from cdoprice.terms.labels import folded

KEY = "copula.sector_correlation"
_POOL_KEY = "portfolio.sector"

BySector: TypeAlias = Mapping[str, Mapping[str, float]]
"""A whole matrix, by the labels of its rows and columns. The deal reader gives this form."""


class Sectors(NamedTuple):
    """A pool's distinct sectors: their ``labels`` in alphabetical order.

    ``of_name[name]`` is the position in ``labels`` of each name's sector.
    """

    labels: tuple[str, ...]
    of_name: Ints

    def check_among(self, known: Collection[str], holder: str = "sector_correlation") -> None:
        """Raise a ``DealError`` about the first name whose sector is not one of these labels."""
        spellings = {folded(label): label for label in known if label}
        is_missing = np.array([folded(label) not in spellings for label in self.labels])
        if is_missing.any():
            name = int(is_missing[self.of_name].argmax())
            label = self.labels[self.of_name[name]]
            advice = suggestion(label, spellings.values())
            raise DealError(f"{holder} has no sector '{label}'; {advice}", _POOL_KEY, item=name)


def group_sectors(sector_by_name: Sequence[str]) -> Sectors:
    """Return the distinct sectors in ``Portfolio.sector``, which has one spelling for each."""
    labels = tuple(sorted(set(sector_by_name), key=str.casefold))
    positions = {label: position for position, label in enumerate(labels)}
    return Sectors(labels, np.array([positions[label] for label in sector_by_name], np.int32))


def require_sectors(sector_by_name: Sequence[str] | None) -> Sectors:
    """Return the pool's sectors, or raise a ``DealError`` if they cannot each have a factor."""
    if sector_by_name is None:
        cause = "needs each name's sector; give the list portfolio.sector, or a column Sector"
        raise DealError(cause, KEY)
    sectors = group_sectors(sector_by_name)
    if not sectors.labels[0]:
        cause = "a name has no sector, or two; sector_correlation needs one for every name"
        raise DealError(cause, _POOL_KEY, item=int(sectors.of_name.argmin()))
    limits.within(len(sectors.labels), limits.SECTORS, "sectors", KEY)
    return sectors


def sector_matrix(correlation: float | BySector, sectors: Sectors) -> Floats:
    """Return the correlations of the sectors' factors as ``[sector, sector]``.

    Raise a ``DealError`` if no factors can have them.
    """
    labels, count = sectors.labels, len(sectors.labels)
    if not isinstance(correlation, Mapping):
        if 1 + (count - 1) * correlation < -ROUNDING:
            raise DealError(
                f"{correlation:g} between every two of {count} sectors is not positive "
                f"semi-definite; the lowest possible value is {-1 / (count - 1):.4g}",
                KEY,
            )
        return np.where(np.eye(count, dtype=bool), 1.0, correlation)
    sectors.check_among(correlation)
    spellings = {folded(label): label for label in correlation}
    order = [spellings[folded(label)] for label in labels]
    matrix = np.array([[correlation[row][column] for column in order] for row in order])
    variances, axes = np.linalg.eigh(matrix)
    if variances[0] < -ROUNDING:
        involved = sorted(labels[sector] for sector in np.argsort(-np.abs(axes[:, 0]))[:3])
        raise DealError(
            f"is not positive semi-definite: its smallest eigenvalue is {variances[0]:.4g}; "
            f"look first at the correlations among {', '.join(involved)}",
            KEY,
        )
    return matrix

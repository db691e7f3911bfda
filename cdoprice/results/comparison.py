"""The result of ``compare``: one deal's prices by several methods."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from cdoprice.results.prices import PriceResult
from cdoprice.results.records import Record


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Record):
    """One deal's prices by several methods, as ``compare`` returns them.

    Attributes
    ----------
    results : tuple of PriceResult
        One for each method, in the order asked for. ``seconds`` is the quickest of a few runs.
        Each contract's ``error_bp`` is its break-even less the exact one, in basis points.
    skipped : mapping of str to str
        The reason why each skipped method does not apply to the deal.

    Examples
    --------
    >>> from cdoprice import Copula, Deal, Portfolio, Tranche, compare
    >>> deal = Deal(Portfolio(intensity=[0.01] * 100), Copula(correlation=0.3), [Tranche(0, 0.03)])
    >>> [row["method"] for row in compare(deal, "stein, exact").rows()]
    ['stein', 'exact']
    """

    results: tuple[PriceResult, ...]
    skipped: Mapping[str, str]

    def rows(self) -> list[dict[str, Any]]:
        """Return one row for each method and contract."""
        return [
            {"method": result.method, "seconds": result.seconds, **row}
            for result in self.results
            for row in result.rows()
        ]

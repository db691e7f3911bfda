"""The results of ``compare``: a deal's prices by several methods, once or over a sweep."""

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
        One for each method, in the order asked for. ``seconds`` is the quickest of a few whole
        prices, and ``method_seconds`` is the time of the conditional step alone.
        Each contract's ``error_bp`` is its break-even less the exact one, in basis points. If
        either is sampled, ``error_noise_bp`` is the standard error of that difference. A tape that
        only ``monte-carlo`` can price has neither.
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
            {"method": result.method, "seconds": result.seconds, **row, **method_columns(result)}
            for result in self.results
            for row in result.rows()
        ]


@dataclass(frozen=True, eq=False, repr=False)
class ComparisonSweep(Record):
    """A comparison at each value of one key of a deal, as ``compare`` returns with ``sweep``.

    Attributes
    ----------
    sweep : str
        The key that varies.
    values : tuple of float
        Its values.
    results : tuple of Comparison
        One for each value.
    """

    sweep: str
    values: tuple[float, ...]
    results: tuple[Comparison, ...]

    def rows(self) -> list[dict[str, Any]]:
        """Return one row for each value, method and contract."""
        return [
            {self.sweep: value, **row}
            for value, comparison in zip(self.values, self.results, strict=True)
            for row in comparison.rows()
        ]


def method_columns(result: PriceResult) -> dict[str, float | None]:
    """Return the method's own time, and its laws' shares if it has any, as columns of a table."""
    shares = {f"{law}_share": share for law, share in (result.law_shares or {}).items()}
    return {"method_seconds": result.method_seconds, **shares}

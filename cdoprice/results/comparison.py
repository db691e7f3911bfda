"""The result of ``compare``: one deal's prices by several methods."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from cdoprice.results.prices import PriceResult
from cdoprice.results.records import Record


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Record):
    """``skipped`` maps each method that did not apply to the reason."""

    results: tuple[PriceResult, ...]
    skipped: Mapping[str, str]

    def rows(self) -> list[dict[str, Any]]:
        return [
            {"method": result.method, "seconds": result.seconds, **row}
            for result in self.results
            for row in result.rows()
        ]

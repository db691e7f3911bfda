"""A scenario, as the user wrote it."""

from collections.abc import Mapping
from typing import NamedTuple


class Scenario(NamedTuple):
    """A named set of market moves under which a book is valued.

    Spreads are multiplied and then shifted. ``defaults`` maps names to their recoveries.
    """

    name: str
    where: str = ""
    spread_factor: float = 1.0
    spread_bp: float = 0.0
    correlation: float = 0.0
    recovery: float = 0.0
    rate_bp: float = 0.0
    defaults: Mapping[str, float] = {}

"""A scenario, as the user wrote it."""

import re
from collections.abc import Mapping
from typing import NamedTuple

from cdoprice.terms.dates import Maturity
from cdoprice.terms.ranges import Range

_SHIFT = Range(-1, 1, fraction=True)
AMOUNTS = {
    "spread_factor": Range(0, 1000),
    "spread_bp": Range(-1e5, 1e5, per_unit=1e4),
    "correlation": _SHIFT,
    "recovery": _SHIFT,
    "rate_bp": Range(-5000, 5000, per_unit=1e4),
}
"""The keys that move quotes, and the amounts that each allows."""
SPREAD_KEYS = ("spread_factor", "spread_bp")
SPREAD_IN_PERCENT = "a percentage has two readings; for half as wide again write spread_factor: 1.5"
FX_MOVE = Range(-1, 1e6, open_low=True)
INDEX = "index"
_LEAST_FX_LEVEL = 0.5


class QuoteMove(NamedTuple):
    """A move of only some quotes. ``key`` is one of ``AMOUNTS``.

    ``name`` is a company or ``INDEX``. A name, a tenor or a strike that is None stands for all.
    ``may_be_company`` is the text of a tenor, such as 3M, that stood where a company could.
    """

    key: str
    amount: float
    where: str
    name: str | None = None
    tenor: Maturity | None = None
    strike: float | None = None
    may_be_company: str = ""

    @property
    def is_of_index(self) -> bool:
        """Whether the move is of the index's spreads, and not of a name's."""
        return self.key in SPREAD_KEYS and (self.name or "").casefold() == INDEX


class Scenario(NamedTuple):
    """A named set of market moves under which a book is valued.

    The numbers move every quote, and ``moves`` only some. Spreads are multiplied and then shifted.
    ``defaults`` maps names to their recoveries, and ``fx`` maps pairs to relative moves.

    ``market`` confines all but ``fx`` to one market. ``mapped_markets`` are then the labels of the
    bespoke pools whose index is that market, or None until the scenario is checked.
    """

    name: str
    where: str = ""
    spread_factor: float = 1.0
    spread_bp: float = 0.0
    correlation: float = 0.0
    recovery: float = 0.0
    rate_bp: float = 0.0
    defaults: Mapping[str, float] = {}
    moves: tuple[QuoteMove, ...] = ()
    market: str | None = None
    fx: Mapping[str, float] = {}
    mapped_markets: tuple[str, ...] | None = None


def add_fx_move(fx: dict[str, float], pair_text: str, move: float, in_percent: bool) -> None:
    """Add a pair's relative move to ``fx``, or raise ``ValueError`` with the cause."""
    pair = re.sub(r"[ /]", "", pair_text.upper())
    if not re.fullmatch("[A-Z]{6}", pair) or pair[:3] == pair[3:]:
        raise ValueError(f"'{pair_text}' is not a pair of currencies, such as EURUSD")
    if pair in fx or pair[3:] + pair[:3] in fx:
        raise ValueError(f"the pair {pair} is moved twice")
    if move >= _LEAST_FX_LEVEL and not in_percent:
        raise ValueError(f"{move:g} looks like a level; give the rate's relative move, such as -5%")
    fx[pair] = move

"""Value one market's trades again after each of many moves of that market."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple, Protocol

from cdoprice.books.holdings import Holdings
from cdoprice.books.marks import mark_to_market, protection_paid
from cdoprice.books.scenarios import running_maturities
from cdoprice.books.tasks import Failure
from cdoprice.errors import CdoPriceError
from cdoprice.kernels.arrays import Floats
from cdoprice.market.market import Market
from cdoprice.notices import new_warnings
from cdoprice.pricing.model import Model
from cdoprice.resolve.deal_model import build_model, map_index_copula
from cdoprice.resolve.market import ResolvedMarket
from cdoprice.terms.deal import Deal


class Move(Protocol):
    """A change in a market and its model. It must be picklable, and may add to ``warnings``.

    For a bespoke pool it is called once on the pool's market, and once with ``of_index`` on the
    market of the index that the pool's correlations are mapped from.
    """

    def __call__(
        self, market: Market, model: Model, warnings: list[str], of_index: bool = False
    ) -> tuple[Market, Model]: ...


class Revalued(NamedTuple):
    """The trades after one move, in money, with an entry for each trade.

    ``value`` is the clean value. ``pnl`` is its change, plus the protection that the move's
    defaults pay. ``warnings`` leave out those that today's market gives too.
    """

    pnl: Floats
    value: Floats
    warnings: Sequence[str]


def revalue(
    holdings: Holdings, deal: Deal, today: ResolvedMarket, moves: Sequence[Move]
) -> list[Revalued | Failure]:
    """Return the trades' values after each move. A move that cannot be priced fails alone."""
    try:
        base = mark_to_market(holdings, today.market, today.model)
    except CdoPriceError as error:
        return [Failure(str(error))] * len(moves)
    base_warnings = base.warnings()
    outcomes: list[Revalued | Failure] = []
    for move in moves:
        warnings: list[str] = []
        try:
            market, model = _apply_move(move, holdings, deal, today, warnings)
            paid = protection_paid(holdings, today.market, market)
            marks = mark_to_market(holdings, market, model)
            warnings += new_warnings(marks.warnings(), base_warnings)
            outcomes.append(Revalued(marks.value + paid - base.value, marks.value, warnings))
        except CdoPriceError as error:
            outcomes.append(Failure(str(error)))
    return outcomes


def _apply_move(
    move: Move, holdings: Holdings, deal: Deal, today: ResolvedMarket, warnings: list[str]
) -> tuple[Market, Model]:
    """Return the moved market and model. A bespoke pool is mapped again from its moved index."""
    market, model = move(today.market, today.model, warnings)
    if not today.mapped:
        return market, model
    maturities = running_maturities(holdings, market.conventions)
    move_index = partial(move, warnings=warnings, of_index=True)
    mapped = map_index_copula(deal, market, today.maturity, maturities, model.settings, move_index)
    assert mapped
    warnings += new_warnings(mapped.warnings, today.mapped.warnings)
    return market, build_model(deal, mapped.copula, market, model.settings)

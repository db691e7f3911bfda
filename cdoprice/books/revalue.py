"""Value one market's trades again after each of many moves of that market."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple, Protocol

import numpy as np

from cdoprice.books.holdings import Holdings
from cdoprice.books.marks import mark_to_market, protection_paid, running_maturities
from cdoprice.books.tasks import Failure
from cdoprice.books.tranche_changes import Group, TrancheChanges, share_loss_curves
from cdoprice.errors import CdoPriceError
from cdoprice.kernels.arrays import Floats
from cdoprice.market.market import Market
from cdoprice.notices import new_warnings
from cdoprice.pricing.method_range import range_warnings
from cdoprice.pricing.model import Model
from cdoprice.pricing.valuation import Valuation, value
from cdoprice.resolve.deal_model import build_model, map_index_copula
from cdoprice.resolve.market import ResolvedMarket
from cdoprice.terms.deal import Deal

_SHARE_OF_PNL, _OF_NOTIONAL = 2.5e-4, 2.5e-7
"""A trade's estimated error from the dates may be the larger of these shares.

They are a quarter of the 0.1% and the 1e-6 that a result may differ from a full valuation by. A
``tolerance_bp`` below the usual one shrinks them in proportion.
"""
_USUAL_TOLERANCE_BP = 0.01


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
        revaluer = Revaluer(holdings, deal, today)
    except CdoPriceError as error:
        return [Failure(str(error))] * len(moves)
    return [revaluer.after(move) for move in moves]


class Revaluer:
    """Values the holdings on moved markets: on today's dates where that is accurate enough.

    ``value`` is each trade's clean value today. Tranches under an exact method take the quick way
    of ``tranche_changes``, and other contracts are valued in full.
    """

    def __init__(self, holdings: Holdings, deal: Deal, today: ResolvedMarket) -> None:
        market, model = today.market, today.model
        self._deal, self._today = deal, today
        self._holdings, self._market, self._model = holdings, market, model
        marks = mark_to_market(holdings, market, model)
        self.value, self._warnings = marks.value, marks.warnings()
        self._legs = np.zeros((2, len(holdings.contracts)))
        self._others: list[Group] = []
        tranches: list[Group] = []
        for valuation in marks.valuations:
            self._legs[:, valuation.places] = valuation.legs
            group = Group(list(valuation.places), list(valuation.contracts))
            (tranches if _suits_todays_dates(valuation) else self._others).append(group)
        self._tranches = [
            TrancheChanges(groups, market, model) for groups in share_loss_curves(tranches, model)
        ]
        self._warnings += [text for each in self._tranches for text in each.warnings]
        self._notionals = np.abs(holdings.summed(np.ones(len(holdings.contracts))))
        self._coupon = float(np.abs(holdings.running).max())

    def after(self, move: Move) -> Revalued | Failure:
        """Return the trades' values after the move, or why they cannot be priced."""
        warnings: list[str] = []
        paid: Floats | float = 0.0
        try:
            market, model = self._moved(move, warnings)
            if market.quotes.defaulted != self._market.quotes.defaulted:
                paid = protection_paid(self._holdings, self._market, market)
            moved = self._on_todays_dates(market, model, paid) or self._in_full(market, model, paid)
        except CdoPriceError as error:
            return Failure(str(error))
        return moved._replace(warnings=warnings + new_warnings(moved.warnings, self._warnings))

    def _moved(self, move: Move, warnings: list[str]) -> tuple[Market, Model]:
        """Return the moved market and model. A bespoke pool is mapped again from its index."""
        deal, today = self._deal, self._today
        market, model = move(today.market, today.model, warnings)
        if not today.mapped:
            return market, model
        ends, settings = running_maturities(self._holdings, market.conventions), model.settings
        move_index = partial(move, warnings=warnings, of_index=True)
        mapped = map_index_copula(deal, market, today.maturity, ends, settings, move_index)
        assert mapped
        warnings += new_warnings(mapped.warnings, today.mapped.warnings)
        return market, build_model(deal, mapped.copula, market, settings)

    def _in_full(self, market: Market, model: Model, paid: Floats | float) -> Revalued:
        marks = mark_to_market(self._holdings, market, model)
        return Revalued(marks.value + paid - self.value, marks.value, marks.warnings())

    def _on_todays_dates(
        self, market: Market, model: Model, paid: Floats | float
    ) -> Revalued | None:
        """Return the values by the quick way, or None if any trade's error may be too large."""
        if market.conventions != self._market.conventions or model.settings != self._model.settings:
            return None
        changes, errors = np.zeros(self._legs.shape), np.zeros(self._legs.shape[1])
        warnings: list[str] = []
        for tranches in self._tranches:
            if (moved := tranches.after(market, model, self._coupon)) is None:
                return None
            changes[:, tranches.places], errors[tranches.places] = moved.legs, moved.time_error
            warnings += moved.warnings
        valuations = []
        for places, contracts in self._others:
            if (product := contracts[0]).is_single_name:
                legs = product.single_name_legs(contracts, product.payout_market(market)).legs
            else:
                valuations += value(contracts, market, model)
                legs = valuations[-1].legs
                warnings += valuations[-1].curves.warnings
            changes[:, places] = legs - self._legs[:, places]
        change = self._holdings.worth(changes)
        allowed = np.maximum(_SHARE_OF_PNL * np.abs(change + paid), _OF_NOTIONAL * self._notionals)
        allowed *= min(model.settings.tolerance_bp / _USUAL_TOLERANCE_BP, 1)
        if not (np.abs(self._holdings.summed(errors)) <= allowed).all():
            return None
        return Revalued(change + paid, self.value + change, warnings + range_warnings(valuations))


def _suits_todays_dates(valuation: Valuation) -> bool:
    """Return whether these are tranches with exact loss curves, and legs in continuous time.

    At a looser tolerance than the usual, other dates would change a price by more than is promised.
    """
    return (
        valuation.contracts[0].span is not None
        and valuation.market.conventions.steps is None
        and valuation.model.settings.tolerance_bp <= _USUAL_TOLERANCE_BP
        and not valuation.model.method.approximate
        and valuation.curves.deviations is None
        and not valuation.curves.error_estimate
    )

"""Sensitivities of each contract's value. docs/risk.md defines them."""

from dataclasses import replace
from time import perf_counter
from typing import Any

import numpy as np

from cdoprice.analytics.risk.bumps import BasketRepricer, Repricer, intensity_move, spread_move
from cdoprice.analytics.risk.one_pass import OnePass, one_pass_settings
from cdoprice.engines.base import Settings
from cdoprice.kernels.arrays import Floats
from cdoprice.model.copula import Copula
from cdoprice.model.deal import Deal
from cdoprice.pricing.price import checked, prepared, priced, with_fields
from cdoprice.pricing.results import PriceResult
from cdoprice.pricing.setup import Setup
from cdoprice.pricing.valuation import value_baskets, value_tranches

_KINKS = "names tie at a correlation of 1, so the deltas by name do not add up to a joint move"


def risk(deal: Deal, method: str | None = None, *, threads: int = 1) -> PriceResult:
    """A price whose tranches and baskets also carry their sensitivities."""
    began = perf_counter()
    with checked(deal).located():
        setup = prepared(deal)
        settings, notes = one_pass_settings(deal, method, threads)
        books = _books(setup, settings)
        result = priced(setup, settings, began, books[0].found if deal.tranches else None)
        moves = {"intensity_delta": intensity_move(setup)}
        if deal.portfolio.spread_bp is not None:
            moves["spread_delta"] = spread_move(setup)
        columns: dict[str, list[Any]] = {}
        for book in books:
            for key, values in _figures(book, moves, notes).items():
                rows = [None] * len(book.running) if values is None else values
                listed = values.tolist() if values is not None and values.ndim == 1 else rows
                columns.setdefault(key, []).extend(listed)
    return replace(
        with_fields(result, **columns),
        names=deal.portfolio.labels,
        warnings=tuple(dict.fromkeys((*result.warnings, *notes))),
        seconds=perf_counter() - began,
    )


def _books(setup: Setup, settings: Settings) -> list[Repricer]:
    """One for the tranches, and one for the baskets."""
    books: list[Repricer] = []
    if tranches := setup.deal.tranches:
        found = value_tranches(setup, settings, by_name=True)
        given = zip(tranches, found.break_even, strict=True)
        running = np.array(
            [par if t.running_bp is None else t.running_bp / 1e4 for t, par in given]
        )
        quick = OnePass(setup, settings, found, running)
        books.append(quick if quick.sound else Repricer(setup, settings, found, running))
    if setup.deal.baskets:
        found = value_baskets(setup, settings)
        books.append(BasketRepricer(setup, settings, found, found.break_even))
    return books


def _figures(
    book: Repricer, moves: dict[str, Floats], notes: list[str]
) -> dict[str, Floats | None]:
    """The last of the moves is the one that the index hedges."""
    deltas = {key: book.deltas(move) for key, move in moves.items()}
    hedged = list(moves)[-1]
    together = book.total_delta(moves[hedged])
    if np.abs(deltas[hedged].sum(axis=1) - together).max() > 0.01 * np.abs(together).max():
        notes.append(_KINKS)
    whole_pool = book.setup.but(Copula(correlation=0.0), [(0.0, 1.0)])
    par = value_tranches(whole_pool, book.settings, by_name=True)
    index = OnePass(whole_pool, book.settings, par, par.break_even).total_delta(moves[hedged])[0]
    return {
        **deltas,
        "jump_to_default": book.jump_to_default(),
        "correlation_delta": book.correlation_delta(),
        "recovery_delta": book.recovery_delta(),
        "rate_delta": book.rate_delta(),
        "hedge_ratio": together / index if index else None,
    }

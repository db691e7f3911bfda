"""Sensitivities of each contract's value. docs/risk.md defines them."""

from dataclasses import replace
from time import perf_counter

import numpy as np

from cdoprice.analytics.risk.bumps import Repricer
from cdoprice.analytics.risk.one_pass import OnePass, one_pass_settings
from cdoprice.model.copula import Copula
from cdoprice.model.deal import Deal
from cdoprice.pricing.price import checked, prepared, priced, with_fields
from cdoprice.pricing.results import PriceResult
from cdoprice.pricing.valuation import value_baskets, value_tranches


def risk(deal: Deal, method: str | None = None, *, threads: int = 1) -> PriceResult:
    """A price whose tranches and baskets also carry their sensitivities."""
    began = perf_counter()
    with checked(deal).located():
        setup = prepared(deal)
        settings, notes = one_pass_settings(deal, method, threads)
        books: list[Repricer] = []
        found = None
        if deal.tranches:
            found = value_tranches(setup, settings, by_name=True)
            given = zip(deal.tranches, found.break_even, strict=True)
            running = np.array(
                [par if t.running_bp is None else t.running_bp / 1e4 for t, par in given]
            )
            quick = OnePass(setup, settings, found, running)
            books.append(
                quick if quick.sound else Repricer(setup, settings, value_tranches, running)
            )
        if deal.baskets:
            running = value_baskets(setup, settings).break_even
            books.append(Repricer(setup, settings, value_baskets, running))
        result = priced(setup, settings, began, found)

        whole_pool = setup.but(Copula(correlation=0.0), [(0.0, 1.0)])
        par = value_tranches(whole_pool, settings, by_name=True)
        index = OnePass(whole_pool, settings, par, par.break_even)
        quoted = deal.portfolio.spread_bp is not None
        index_delta = (index.spread_delta() if quoted else index.intensity_delta()).sum()

        by_name = ["intensity_delta", "jump_to_default", *(["spread_delta"] if quoted else [])]
        columns = {key: [row for book in books for row in getattr(book, key)()] for key in by_name}
        for key in ("correlation_delta", "recovery_delta", "rate_delta"):
            columns[key] = [
                value for book in books for value in _listed(getattr(book, key)(), book)
            ]
        moves = columns["spread_delta" if quoted else "intensity_delta"]
        columns["hedge_ratio"] = [
            float(m.sum() / index_delta) if index_delta else None for m in moves
        ]
    return replace(
        with_fields(result, **columns),
        names=deal.portfolio.labels,
        warnings=(*result.warnings, *notes),
        seconds=perf_counter() - began,
    )


def _listed(values: np.ndarray | None, book: Repricer) -> list[float | None]:
    return [None] * len(book.running) if values is None else list(values.tolist())

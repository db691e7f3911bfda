"""List the quotes that a market has, by name, tenor and strike, so that moves can find them."""

from collections.abc import Mapping, Sequence
from datetime import date
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cdoprice.copulas import build_copula
from cdoprice.errors import DealError
from cdoprice.market.quotes import CdsQuotes, Quotes
from cdoprice.resolve.deal_model import dated_surface
from cdoprice.resolve.deal_quotes import resolve_quotes
from cdoprice.resolve.skew_maturity import find_skew_maturity
from cdoprice.terms.copula import is_surface
from cdoprice.terms.curve import Curve
from cdoprice.terms.dates import Maturity, parse_maturity
from cdoprice.terms.deal import Deal
from cdoprice.terms.scenario import QuoteMove

Mask = NDArray[np.bool_]
Surface = Mapping[Maturity, Mapping[float, float]]


class QuoteGrid:
    """A market's quotes, in the order in which its shifts take them.

    ``correlations`` are those that a bespoke pool states for this index, in place of its own.
    """

    def __init__(self, deal: Deal, correlations: Any = None) -> None:
        self.deal = deal
        self.is_bespoke = deal.copula.parameters.get("index") is not None
        self.correlations = correlations or deal.copula.parameters.get("correlations")

    def index_grid(self) -> "QuoteGrid | None":
        """Return the grid of a bespoke pool's index, or None for any other market."""
        index = self.deal.copula.parameters.get("index")
        return QuoteGrid(index, self.correlations) if isinstance(index, Deal) else None

    def with_index(self) -> list["QuoteGrid"]:
        """Return this grid and, if the market is a bespoke pool, then its index's."""
        index = self.index_grid()
        return [self, index] if index else [self]

    @cached_property
    def quotes(self) -> Quotes:
        with self.deal.located():
            return resolve_quotes(self.deal, [])[0]

    @cached_property
    def name_tenors(self) -> Sequence[Maturity | None]:
        """The tenor of each column of the names' quotes, as typed. A flat intensity has None."""
        if isinstance(credit := self.quotes.credit, CdsQuotes):
            return credit.tenors
        years = self.quotes.conventions.years
        running = [tenor for tenor in self.deal.portfolio.maturities if years(tenor) > 0]
        return sorted(running, key=years) or [None]

    @cached_property
    def index_quotes(self) -> CdsQuotes | None:
        return self.quotes.index if isinstance(self.quotes.index, CdsQuotes) else None

    @cached_property
    def rate_tenors(self) -> Sequence[Maturity]:
        """The tenor or the date of each pillar of the curve. A flat rate has none."""
        if not isinstance(curve := self.deal.rate, Curve):
            return []
        labels = curve.tenors or [""] * len(curve.times)
        times = curve.times.tolist()
        return [_pillar_tenor(label) or time for label, time in zip(labels, times, strict=True)]

    @cached_property
    def surface(self) -> Surface:
        """The base correlations by maturity and strike. A bespoke pool's are with its index."""
        if self.is_bespoke or not isinstance(self.correlations, Mapping):
            return {}
        with self.deal.located():
            if is_surface(self.correlations):
                return dated_surface(self.correlations, self.quotes.conventions)
            if not all(isinstance(strike, float | int) for strike in self.correlations):
                return {}
            return {find_skew_maturity(self.deal, self.correlations): self.correlations}

    def pick_names(self, move: QuoteMove) -> Mask:
        """Return the companies that the move picks, as ``[name]``."""
        if move.name is None:
            return np.ones(len(self.quotes.names), bool)
        if move.is_of_index:
            return np.zeros(len(self.quotes.names), bool)
        return np.array([name.casefold() == move.name.casefold() for name in self.quotes.names])

    def pick_name_quotes(self, move: QuoteMove) -> Mask:
        """Return the names' quotes or intensities that the move picks, as ``[name, tenor]``."""
        picked = np.outer(self.pick_names(move), self._pick_tenors(move, self.name_tenors, True))
        credit = self.quotes.credit
        if isinstance(credit, CdsQuotes) and move.tenor is not None:
            picked &= ~np.isnan(credit.values)
        return picked

    def pick_index_quotes(self, move: QuoteMove) -> Mask:
        """Return the index quotes that the move picks, as ``[maturity]``."""
        picked = self._pick_tenors(move, self.index_quotes.tenors if self.index_quotes else ())
        return picked & (move.name is None or move.is_of_index)

    def pick_rates(self, move: QuoteMove) -> Mask:
        """Return the pillars of the curve that the move picks."""
        return np.array([_is_same(tenor, move.tenor) for tenor in self.rate_tenors], bool)

    def pick_base_correlations(self, move: QuoteMove) -> list[tuple[Maturity, float]]:
        """Return the maturity and the strike of each base correlation that the move picks."""
        picked = self._pick_tenors(move, list(self.surface)) & (move.name is None)
        return [
            (maturity, strike)
            for maturity, is_picked in zip(self.surface, picked, strict=True)
            for strike in self.surface[maturity]
            if is_picked and (move.strike is None or _is_same(strike, move.strike))
        ]

    def pick_name_correlations(self, move: QuoteMove) -> Mask:
        """Return the companies whose own correlation the move picks, as ``[name]``."""
        has_point = move.tenor is not None or move.strike is not None
        return self.pick_names(move) & (not has_point and self._has_correlation_by_name)

    @cached_property
    def _has_correlation_by_name(self) -> bool:
        if not self.deal.copula.parameters.keys() & {"correlation", "loading"}:
            return False
        pool = self.deal.portfolio
        with self.deal.located():
            copula = build_copula(self.deal.copula, pool.companies, pool.sector)
        return copula.parameters["correlation"].shape == "per-name"

    def _pick_tenors(
        self, move: QuoteMove, tenors: Sequence[Maturity | None], single_name: bool = False
    ) -> Mask:
        """Return which tenors are the move's. A tenor and its maturity date are the same."""
        if move.tenor is None:
            return np.ones(len(tenors), bool)
        maturity = self._maturity(move.tenor, single_name)
        return np.array(
            [
                tenor is not None and self._maturity(tenor, single_name) == maturity
                for tenor in tenors
            ],
            bool,
        )

    def _maturity(self, tenor: Maturity, single_name: bool) -> Maturity:
        """Return a standard tenor's maturity date, and any other tenor as it is."""
        try:
            return self.quotes.conventions.maturity(tenor, "", single_name)
        except DealError:
            return tenor


def _pillar_tenor(label: str) -> Maturity | None:
    try:
        return parse_maturity(label)
    except ValueError:
        return None


def _is_same(first: Maturity, second: Maturity | None) -> bool:
    """Return whether two dates are equal, or two numbers are but for rounding."""
    if second is None or isinstance(first, date) or isinstance(second, date):
        return first == second
    return abs(first - second) < 1e-9

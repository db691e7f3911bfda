"""Turn a scenario into shifts of one market's quotes and correlations."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, Protocol

import numpy as np

from cdoprice.books.quote_grid import QuoteGrid
from cdoprice.copulas.base import CopulaModel
from cdoprice.errors import DealError
from cdoprice.kernels.arrays import Floats
from cdoprice.market.basis import basis_warnings
from cdoprice.market.market import Market
from cdoprice.market.shifts import (
    Defaults,
    HeldBasis,
    IndexSpreadShift,
    NameSpreadShift,
    RateShift,
    RecoveryShift,
    Shift,
    shift_market,
)
from cdoprice.pricing.model import Model
from cdoprice.terms.copula import is_surface
from cdoprice.terms.dates import Maturity
from cdoprice.terms.deal import Deal
from cdoprice.terms.ranges import FRACTION
from cdoprice.terms.scenario import SPREAD_KEYS, QuoteMove, Scenario


class _LabelledMarket(Protocol):
    """A market of the book, such as a ``MarketPlan``."""

    @property
    def label(self) -> str: ...

    @property
    def deal(self) -> Deal: ...


class _CorrelationShift(NamedTuple):
    """What is added to every correlation, to those at a maturity and strike, and by ``[name]``."""

    everywhere: float = 0.0
    by_point: Mapping[tuple[Maturity, float], float] = {}
    by_name: Floats | None = None


class _MarketShifts(NamedTuple):
    """What a scenario does to one market."""

    quotes: Sequence[Shift] = ()
    correlation: _CorrelationShift | None = None
    defaults: Mapping[str, float] = {}
    warnings: Sequence[str] = ()


class ScenarioMove(NamedTuple):
    """A scenario's shifts of a market and, if that is a bespoke pool, of its index."""

    pool: _MarketShifts
    mapped_from: _MarketShifts

    def __call__(
        self, market: Market, model: Model, warnings: list[str], of_index: bool = False
    ) -> tuple[Market, Model]:
        """Return the market and the model under the scenario.

        Defaults come last, with the basis held, since the index's quote is of the pool before them.
        """
        shifts = self.mapped_from if of_index else self.pool
        warnings += shifts.warnings
        shifted = shift_market(market, *shifts.quotes, warnings=warnings)
        if market.basis and shifted.basis and not basis_warnings(market.basis):
            warnings += [notice.without_advice() for notice in basis_warnings(shifted.basis)]
        if shifts.correlation:
            model = replace(model, copula=_shift_correlation(model.copula, shifts.correlation))
        if shifts.defaults:
            defaults = Defaults(shifts.defaults)
            shifted = shift_market(shifted, defaults, HeldBasis(), warnings=warnings)
        return shifted, model


def scenario_move(scenario: Scenario, market_plan: _LabelledMarket) -> ScenarioMove | None:
    """Return the scenario's move of this market, or None if it moves none of its quotes.

    A bespoke pool's correlations are its index's. So they move with a scenario that is confined to
    either market, but the index's other quotes move only with one that is confined to the index.
    The scenario must be one that ``check_scenarios`` returned.
    """
    if scenario.market is not None and scenario.mapped_markets is None:
        raise DealError("its market has not been found among the book's by check_scenarios")
    grid = QuoteGrid(market_plan.deal)
    is_on_pool = scenario.market in (None, market_plan.label)
    pool = _market_shifts(scenario, grid) if is_on_pool else _MarketShifts()
    index = _MarketShifts()
    if index_grid := grid.index_grid():
        if scenario.market is None or market_plan.label in (scenario.mapped_markets or ()):
            index = _market_shifts(scenario, index_grid)
        elif is_on_pool:
            index = _MarketShifts(correlation=_correlation_shift(scenario, index_grid))
    return ScenarioMove(pool, index) if any(pool) or any(index) else None


def fx_factor(scenario: Scenario, currency: str | None, report_currency: str | None) -> float:
    """Return what the scenario multiplies the worth of a currency by, in the report's currency."""
    direct, inverse = f"{currency}{report_currency}", f"{report_currency}{currency}"
    return (1 + scenario.fx.get(direct, 0.0)) / (1 + scenario.fx.get(inverse, 0.0))


def _market_shifts(scenario: Scenario, grid: QuoteGrid) -> _MarketShifts:
    """Return the scenario's shifts of the market that has these quotes."""
    correlation = None if grid.is_bespoke else _correlation_shift(scenario, grid)
    defaulted = {name.casefold() for name in grid.deal.portfolio.defaulted}
    warnings = [
        f"{move.name} has already defaulted"
        for move in scenario.moves
        if move.name and move.name.casefold() in defaulted
    ]
    shifts = [*_spread_shifts(scenario, grid), *_rate_and_recovery_shifts(scenario, grid)]
    return _MarketShifts(shifts, correlation, scenario.defaults, warnings)


def _moves_of(scenario: Scenario, *keys: str) -> list[QuoteMove]:
    return [move for move in scenario.moves if move.key in keys]


def _spread_shifts(scenario: Scenario, grid: QuoteGrid) -> Iterator[Shift]:
    """Yield the shifts of the names' and the index's spreads. Moves of one quote accumulate."""
    for shift, pick in (
        (NameSpreadShift, grid.pick_name_quotes),
        (IndexSpreadShift, grid.pick_index_quotes),
    ):
        amount: Floats | float = scenario.spread_bp / 1e4
        factor: Floats | float = scenario.spread_factor
        for move in _moves_of(scenario, *SPREAD_KEYS):
            if move.key == "spread_bp":
                amount = amount + pick(move) * move.amount / 1e4
            else:
                factor = factor * np.where(pick(move), move.amount, 1.0)
        if np.any(amount) or np.any(factor != 1):
            yield shift(amount, factor, stops_at_zero=True)


def _rate_and_recovery_shifts(scenario: Scenario, grid: QuoteGrid) -> Iterator[Shift]:
    rate_bp: Floats | float = scenario.rate_bp
    for move in _moves_of(scenario, "rate_bp"):
        if (pillars := grid.pick_rates(move)).any():
            rate_bp = rate_bp + pillars * move.amount
    if np.any(rate_bp):
        yield RateShift(rate_bp / 1e4)
    recovery: Floats | float = scenario.recovery
    for move in _moves_of(scenario, "recovery"):
        recovery = recovery + grid.pick_names(move) * move.amount
    if np.any(recovery):
        yield RecoveryShift(recovery)


def _correlation_shift(scenario: Scenario, grid: QuoteGrid) -> _CorrelationShift | None:
    """Return what the scenario adds to the market's correlations, or None if nothing."""
    by_point: dict[tuple[Maturity, float], float] = defaultdict(float)
    by_name: Floats | None = None
    for move in _moves_of(scenario, "correlation"):
        for point in grid.pick_base_correlations(move):
            by_point[point] += move.amount
        if (names := grid.pick_name_correlations(move)).any():
            by_name = names * move.amount + (0.0 if by_name is None else by_name)
    if not scenario.correlation and not by_point and by_name is None:
        return None
    return _CorrelationShift(scenario.correlation, dict(by_point), by_name)


def _shift_correlation(copula: CopulaModel, shift: _CorrelationShift) -> CopulaModel:
    """Return the copula with its correlations moved. One that leaves its range is an error."""
    if copula.correlation_parameter is None:
        raise DealError("this copula has no correlation to move")
    try:
        if shift.by_point:
            return _shift_base_correlations(copula, shift)
        if shift.by_name is not None:
            return _shift_name_correlations(copula, shift.everywhere + shift.by_name)
        return copula.bump_correlation(shift.everywhere)
    except DealError:
        is_uniform = not shift.by_point and shift.by_name is None
        subject = f"a shift of {shift.everywhere:g}" if is_uniform else "the shift"
        raise DealError(f"{subject} takes a correlation out of its range") from None


def _shift_base_correlations(copula: CopulaModel, shift: _CorrelationShift) -> CopulaModel:
    def shift_skew(maturity: Maturity, skew: Mapping[float, float]) -> dict[float, float]:
        steps = {k: shift.everywhere + shift.by_point.get((maturity, k), 0.0) for k in skew}
        return {strike: FRACTION.one(skew[strike] + steps[strike], "") for strike in skew}

    correlations = copula.values["correlations"]
    moved: dict[Any, Any]
    if is_surface(correlations):
        moved = {maturity: shift_skew(maturity, skew) for maturity, skew in correlations.items()}
    else:
        only_maturity, _ = next(iter(shift.by_point))
        moved = shift_skew(only_maturity, correlations)
    return type(copula)({**copula.values, "correlations": moved}, copula.companies)


def _shift_name_correlations(copula: CopulaModel, steps: Floats) -> CopulaModel:
    """Return the copula with each name's correlation moved. A loading moves by its square."""
    if "correlation" in copula.values:
        by_name = np.broadcast_to(copula.values["correlation"], steps.shape)
        copula = copula.with_values({"correlation": by_name})
    return copula.bump_correlation(steps)  # type: ignore[arg-type]

"""Sensitivities by pricing again: for baskets, and for copulas with steps."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from cdoprice.engines.base import Settings
from cdoprice.kernels.arrays import Floats
from cdoprice.market.bootstrap import name_hazards
from cdoprice.market.hazards import Hazards
from cdoprice.model.copula import Copula
from cdoprice.model.errors import DealError
from cdoprice.pricing.layers import Side
from cdoprice.pricing.setup import Setup
from cdoprice.pricing.valuation import Valuation, value_baskets, value_tranches

BASIS_POINT, PERCENT = 1e-4, 0.01
_TIGHTER = 30
_CERTAIN = 1e12


def derivative(at: Callable[[float], Floats], step: float) -> Floats:
    """By central differences, or from one side where the other is out of range."""
    with suppress(DealError):
        return (at(step) - at(-step)) / (2 * step)
    with suppress(DealError):
        return (4 * at(step) - at(2 * step) - 3 * at(0.0)) / (2 * step)
    return (3 * at(0.0) + at(-2 * step) - 4 * at(-step)) / (2 * step)


class Repricer:
    """Each method gives one row, or one number, for each tranche.

    A *move* is a change in the intensities, shaped like ``hazards.rates``.
    """

    valued: Callable[[Setup, Settings], Valuation] = staticmethod(value_tranches)

    def __init__(self, setup: Setup, settings: Settings, found: Valuation, running: Floats) -> None:
        self.setup, self.found, self.running, self.settings = setup, found, running, settings
        engines = [estimate.engine for side in found.flows.sides for _, estimate in side.parts]
        # A lattice's error cancels between two prices, and a much finer one is slow.
        tighter = 1 if any(engine and engine.on_lattice for engine in engines) else _TIGHTER
        self._tight = settings._replace(tolerance_bp=settings.tolerance_bp / tighter)

    def _worth(self, setup: Setup) -> Floats:
        return self.valued(setup, self._tight).value(self.running)

    def _by_name(self, function: Callable[[list[int]], Floats]) -> Floats:
        """Calls the function once for each set of identical names. Names are the last axis."""
        pool, traits = self.setup.pool, self.setup.copula.traits
        sets: dict[object, list[int]] = {}
        for name, rates in enumerate(self.setup.hazards.rates):
            own = pool.laws and pool.laws[name], None if traits is None else traits[name]
            sets.setdefault(
                (rates.tobytes(), pool.nominal[name], pool.share[name], own), []
            ).append(name)
        columns = {
            name: found for names in sets.values() for found in [function(names)] for name in names
        }
        return np.stack([columns[name] for name in range(len(columns))], axis=-1)

    def total_delta(self, move: Floats) -> Floats:
        """The derivative as all names move together."""
        knots, rates = self.setup.hazards
        if not (moving := move.any(axis=1)).any():
            return 0 * self.running

        def at(step: float) -> Floats:
            if (moved := rates + step * move).min() < 0:
                raise DealError("an intensity cannot fall below 0")
            return self._worth(self.setup.but(hazards=Hazards(knots, moved)))

        return derivative(
            at, 1e-3 * max(rates[moving].mean(axis=1).min(), 1e-3) / np.abs(move).max()
        )

    def deltas(self, move: Floats) -> Floats:
        """Identical names move together and share the change, so that a tie is no kink."""

        def shared(names: list[int]) -> Floats:
            own = np.zeros_like(move)
            own[names] = move[names]
            return self.total_delta(own) / len(names)

        return self._by_name(shared)

    def jumps(self) -> Floats:
        """The change in erosion if a name surely defaults: ``[side, date, tranche, name]``."""
        knots, rates = self.setup.hazards

        def eroded(setup: Setup) -> Floats:
            return np.array([side.values for side in self.valued(setup, self._tight).flows.sides])

        def certain(names: list[int]) -> Floats:
            raised = rates.copy()
            raised[names[0]] = _CERTAIN
            return eroded(self.setup.but(hazards=Hazards(knots, raised)))

        return self._by_name(certain) - eroded(self.setup)[..., None]

    def jump_to_default(self) -> Floats:
        flows, jumps = self.found.flows, self.jumps()
        _, dates, count, names = jumps.shape
        at_once = np.array([_taken_at_once(erosion.side) for erosion in flows.sides])
        later = jumps - at_once[:, None]
        lost = (flows.lost[:, :, None] + later[0]).reshape(dates, -1)
        gone = (flows.gone[:, :, None] + later.sum(axis=0)).reshape(dates, -1)
        start = (np.full(count, flows.start)[:, None] - at_once.sum(axis=0)).ravel()
        default, premium = np.reshape(self.setup.legs.values(lost, gone, start), (2, count, names))
        change = (
            at_once[0]
            + default
            - self.running[:, None] * premium
            - self.found.value(self.running)[:, None]
        )
        return np.where(self.setup.pool.nominal > 0, change, 0.0)

    def recovery_delta(self) -> Floats:
        return PERCENT * derivative(lambda h: self._worth(self.setup.shifted(recovery=h)), 1e-3)

    def rate_delta(self) -> Floats:
        return BASIS_POINT * derivative(lambda h: self._worth(self.setup.shifted(rate=h)), 1e-4)

    def correlation_delta(self) -> Floats | None:
        """None where the copula has no such parameter, or where it can move neither way."""
        model, kind = self.setup.copula, self.setup.deal.copula.type
        if (key := model.strength) is None:
            return None

        def at(step: float) -> Floats:
            return self._worth(self.setup.but(Copula(kind, _stronger(model.values, key, step))))

        # The value turns ever faster as a correlation nears 1.
        top = np.max(model.values.get("correlation", np.square(model.values.get("loading", 0))))
        with suppress(DealError):
            return PERCENT * derivative(at, float(np.clip((1 - top) / 50, 1e-5, 1e-3)))
        return None


class BasketRepricer(Repricer):
    valued = staticmethod(value_baskets)

    def jump_to_default(self) -> Floats:
        setup, before = self.setup, self._worth(self.setup)
        members = np.count_nonzero(setup.deal.portfolio.nominal)
        triggered = (
            np.array(setup.deal.baskets) == members - np.count_nonzero(setup.pool.nominal) + 1
        )

        def defaulting(names: list[int]) -> Floats:
            paid = triggered * members * setup.pool.loss[names[0]]
            return np.asarray(paid + self._worth(setup.defaulting(names[0])) - before)

        return self._by_name(defaulting)


def intensity_move(setup: Setup) -> Floats:
    return np.full(setup.hazards.rates.shape, BASIS_POINT)


def spread_move(setup: Setup) -> Floats:
    """For 1 bp more on every spread, at a fixed index basis."""
    slopes = derivative(lambda bp: name_hazards(setup.deal, setup.discount, bp).rates, 0.01)
    return slopes * setup.basis


def _taken_at_once(side: Side) -> Floats:
    """The share of each tranche that each name's default takes today: ``[tranche, name]``."""
    return side.payoffs @ np.minimum(side.strikes[:, None], side.pool.loss)


def _stronger(values: Mapping[str, Any], key: str, step: float) -> dict[str, Any]:
    """The parameters with ``key`` moved. A loading moves by its square, and keeps its sign."""
    if key not in values:
        squared = np.square(values["loading"]) + step
        if np.min(squared) < 0:
            raise DealError("a correlation cannot fall below 0")
        return {**values, "loading": np.copysign(np.sqrt(squared), values["loading"])}
    if isinstance(values[key], Mapping):
        return {**values, key: {point: value + step for point, value in values[key].items()}}
    return {**values, key: values[key] + step}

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
from cdoprice.pricing.setup import Setup
from cdoprice.pricing.valuation import Valuation, value_baskets

BASIS_POINT, PERCENT = 1e-4, 0.01
_TIGHTER = 30


def derivative(at: Callable[[float], Floats], step: float) -> Floats:
    """By central differences, or from one side where the other is out of range."""
    with suppress(DealError):
        return (at(step) - at(-step)) / (2 * step)
    with suppress(DealError):
        return (4 * at(step) - at(2 * step) - 3 * at(0.0)) / (2 * step)
    return (3 * at(0.0) + at(-2 * step) - 4 * at(-step)) / (2 * step)


def spread_slopes(setup: Setup) -> Floats:
    """The change in ``hazards.rates`` for 1 bp more on every spread, at a fixed index basis."""
    slopes = derivative(lambda bp: name_hazards(setup.deal, setup.discount, bp).rates, 0.01)
    return slopes * setup.basis


class Repricer:
    """Each method gives one row, or one number, for each contract."""

    def __init__(
        self,
        setup: Setup,
        settings: Settings,
        value: Callable[[Setup, Settings], Valuation],
        running: Floats,
    ) -> None:
        self.setup, self.running, self._value = setup, running, value
        self._tight = settings._replace(tolerance_bp=settings.tolerance_bp / _TIGHTER)

    def _worth(self, setup: Setup) -> Floats:
        """With the losses already paid, which only a jump to default changes."""
        found = self._value(setup, self._tight)
        return found.value(self.running) + found.flows.past_loss

    def _by_name(self, function: Callable[[int], Floats]) -> Floats:
        """Identical names are priced once."""
        setup, known = self.setup, {}
        pool, traits = setup.pool, setup.copula.traits
        columns = []
        for name, rates in enumerate(setup.hazards.rates):
            own = pool.laws and pool.laws[name], None if traits is None else traits[name]
            key = (rates.tobytes(), pool.nominal[name], pool.share[name], own)
            if key not in known:
                known[key] = function(name) if pool.nominal[name] else 0 * self.running
            columns.append(known[key])
        return np.array(columns).T

    def _along(self, directions: Floats) -> Floats:
        """The derivative as each name's intensities move along its row of ``directions``."""
        knots, rates = self.setup.hazards

        def one_name(name: int) -> Floats:
            def at(step: float) -> Floats:
                moved = rates.copy()
                moved[name] += step * directions[name]
                if moved[name].min() < 0:
                    raise DealError("an intensity cannot fall below 0")
                return self._worth(self.setup.but(hazards=Hazards(knots, moved)))

            size = max(float(np.abs(directions[name]).max()), 1e-12)
            return derivative(at, 1e-3 * max(rates[name].mean(), 1e-3) / size)

        return self._by_name(one_name)

    def intensity_delta(self) -> Floats:
        return self._along(np.full(self.setup.hazards.rates.shape, BASIS_POINT))

    def spread_delta(self) -> Floats:
        return self._along(spread_slopes(self.setup))

    def jump_to_default(self) -> Floats:
        setup, before = self.setup, self._worth(self.setup)
        next_up: Floats | float = 0.0
        if self._value is value_baskets:
            members = np.count_nonzero(setup.deal.portfolio.nominal)
            past = members - np.count_nonzero(setup.pool.nominal)
            next_up = members * (np.array(setup.deal.baskets) == past + 1.0)
        return self._by_name(
            lambda name: (
                self._worth(setup.defaulting(name)) + next_up * setup.pool.loss[name] - before
            )
        )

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

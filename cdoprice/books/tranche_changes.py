"""Find the change in tranches' legs under a move of the market, on today's loss dates.

This saves work in three ways, none of which approximates the move itself. Maturities with the same
correlations share one set of loss curves. The dates and the legs' weights are laid out once for all
moves. And the error in time is judged on the change in the curves, in which most of it cancels.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cdoprice.cashflows.legs import ContinuousTimeRule, Legs
from cdoprice.kernels.arrays import Floats
from cdoprice.market.market import Market
from cdoprice.numerics.time_panels import TimePanels
from cdoprice.pricing.contract import Contract
from cdoprice.pricing.curves import LossCurves
from cdoprice.pricing.loss_dates import first_panels
from cdoprice.pricing.model import Model
from cdoprice.pricing.valuation import loss_error
from cdoprice.pricing.write_downs import Effort

_FIRST_ORDER, _LATER_ORDER = 6, 4
"""The dates in each panel before any refinement. A curve bends most at its very start."""
_ERROR_YEARS = 3.0
"""A panel is refined until today's curves integrate to this many years of their allowed error."""
_MOST_DATES = 100


class Group(NamedTuple):
    """Contracts that share a ``kind``, and their places in the holdings."""

    places: list[int]
    contracts: list[Contract]


class LegChanges(NamedTuple):
    """The change in the legs, ``[2, contract]``, and its estimated error from the dates.

    ``time_error[contract]`` is the error in the value at the highest coupon. The error from the
    factor and the lattice is left out: the engines hold that within the model's tolerance.
    """

    legs: Floats
    time_error: Floats
    warnings: Sequence[str]


def share_loss_curves(groups: Sequence[Group], model: Model) -> list[list[Group]]:
    """Return the groups of tranches in sets that one set of loss curves can serve, longest first.

    A group joins a longer one that has the same copula and all of its points, so it adds no work.
    """

    def points(group: Group) -> set[float]:
        return {point for contract in group.contracts for point in contract.span or ()}

    def can_join(group: Group, longest: Group) -> bool:
        first, other = group.contracts[0], longest.contracts[0]
        return (
            replace(first, maturity=other.maturity).kind == other.kind
            and points(group) <= points(longest)
            and _has_one_copula([group, longest], model)
        )

    sets: list[list[Group]] = []
    for group in sorted(groups, key=lambda group: group.contracts[0].maturity, reverse=True):
        host = next((members for members in sets if can_join(group, members[0])), None)
        if host is None:
            sets.append([group])
        else:
            host.append(group)
    return sets


def _has_one_copula(groups: Sequence[Group], model: Model) -> bool:
    """Return whether these groups have one copula, as those beyond an end of a surface do."""
    first, *others = (_copula_model(group, model).copula for group in groups)
    return all(copula is first or copula.values == first.values for copula in others)


def _copula_model(group: Group, model: Model) -> Model:
    """Return the model with the copula of this group's maturity."""
    count = len(group.contracts)
    copula = model.copula.for_contracts(group.contracts[0].maturity, range(count), count)
    return model if copula is model.copula else replace(model, copula=copula)


class TrancheChanges:
    """Values one set from ``share_loss_curves`` on today's market, and then on moved ones.

    ``places`` are the contracts' places in the holdings, in the order of the results.
    """

    def __init__(self, groups: Sequence[Group], market: Market, model: Model) -> None:
        self._groups, self._market = groups, market
        self.places = [place for group in groups for place in group.places]
        by_span = {c.span: c for group in groups for c in group.contracts}
        self._slices, spans = list(by_span.values()), list(by_span)
        self._columns = [np.array([spans.index(c.span) for c in g.contracts]) for g in groups]
        schedules = [market.conventions.schedule(g.contracts[0].maturity) for g in groups]
        ends = np.array([schedule.end[-1] for schedule in schedules])
        # Each maturity ends a panel, so that its dates are the first of the longest one's.
        split_market = replace(market, hazards=market.hazards.split_at(np.unique(ends)))
        first, *later = first_panels(split_market, ends[0]).panels
        self._panels = TimePanels(
            [first._replace(order=_FIRST_ORDER), *(p._replace(order=_LATER_ORDER) for p in later)]
        )
        longest = ContinuousTimeRule(schedules[0], market.discount.pillars, self._panels)
        self._effort = Effort(
            loss_error(longest.legs(market.discount), model.settings.tolerance_bp)
        )
        while True:
            self._curves = self._loss_curves(market, model)
            self._time_errors = self._panels.errors(self._curves.written_down)
            is_rough = self._time_errors.max(axis=1) > _ERROR_YEARS * self._effort.allowed_error
            if not is_rough.any() or len(self._panels.times) > _MOST_DATES:
                break
            self._panels = self._panels.refined(is_rough.tolist())
        self._rules = []
        for schedule, end in zip(schedules, ends, strict=True):
            panels = TimePanels([p for p in self._panels.panels if p.end < end + 1e-9])
            self._rules.append(ContinuousTimeRule(schedule, market.discount.pillars, panels))
        self._legs = [rule.legs(market.discount) for rule in self._rules]
        self._values = self._leg_values(self._legs, self._curves)
        self._rates, self.warnings = self._zero_rates(market), self._curves.warnings

    def after(self, market: Market, model: Model, coupon: float) -> LegChanges | None:
        """Return the changes on a moved market, or None if today's dates cannot serve it.

        ``coupon`` is the highest that any trade pays.
        """
        today = self._market
        if not (
            market.conventions == today.conventions
            and np.array_equal(market.hazards.knots, today.hazards.knots)
            and np.array_equal(market.discount.pillars, today.discount.pillars)
            and (len(self._groups) == 1 or _has_one_copula(self._groups, model))
        ):
            return None
        curves = self._loss_curves(market, model)
        if curves.error_estimate or self._curves.error_estimate or curves.deviations is not None:
            return None
        legs = self._legs
        if market.discount is not today.discount:
            legs = [rule.legs(market.discount) for rule in self._rules]
        changes = self._leg_values(legs, curves) - self._values
        return LegChanges(changes, self._time_error(market, curves, coupon), curves.warnings)

    def _loss_curves(self, market: Market, model: Model) -> LossCurves:
        product, model = self._slices[0], _copula_model(self._groups[0], model)
        payouts, model = product.payout_market(market), product.payout_model(model)
        return product.loss_curves(self._slices, payouts, model, self._panels.times, self._effort)

    def _leg_values(self, legs_by_group: Sequence[Legs], curves: LossCurves) -> Floats:
        """Return the legs of every group's contracts, as ``[2, contract]``."""
        values = []
        for legs, columns in zip(legs_by_group, self._columns, strict=True):
            dates = len(legs.times)
            both = legs.values(curves.lost[:dates], curves.written_down[:dates], curves.outstanding)
            values.append(np.array(both)[:, columns])
        return np.concatenate(values, axis=1)

    def _zero_rates(self, market: Market) -> Floats:
        times = self._panels.times
        return np.asarray(-np.log(market.discount(times)) / times)

    def _time_error(self, market: Market, curves: LossCurves, coupon: float) -> Floats:
        """Return each contract's error from the dates, as ``loss_dates.time_errors`` finds it.

        The error in the change of a curve costs the interest and the coupon on it. The error in
        today's curve costs only the change in the interest rate.
        """
        rates = self._zero_rates(market)
        errors = self._panels.errors(curves.written_down - self._curves.written_down)
        errors *= np.abs(rates).max() + coupon + 0.01
        errors += self._time_errors * np.abs(rates - self._rates).max()
        so_far = errors.cumsum(axis=0)
        pairs = zip(self._rules, self._columns, strict=True)
        return np.concatenate([so_far[len(rule.panels.panels) - 1, at] for rule, at in pairs])

"""``value``: contracts' legs on a market under a model, to the model's tolerance."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from cdoprice.cashflows.legs import Legs, settlement_discount
from cdoprice.kernels.arrays import Floats
from cdoprice.market.market import Market
from cdoprice.pricing.contract import Contract
from cdoprice.pricing.curves import LossCurves
from cdoprice.pricing.loss_dates import LossDates, first_panels, loss_dates, time_errors
from cdoprice.pricing.model import Model
from cdoprice.pricing.write_downs import Effort

NO_PREMIUM = 1e-9
_FINEST_ERROR = 1e-12
_MOST_REFINED_DATES = 400


class Valuation(NamedTuple):
    """Of contracts of one kind and one maturity. Arrays are by contract.

    ``places`` are their positions among all that were valued.
    """

    contracts: Sequence[Contract]
    places: Sequence[int]
    market: Market
    model: Model
    dates: LossDates
    effort: Effort
    curves: LossCurves
    default_leg: Floats
    premium_leg: Floats

    @property
    def legs(self) -> Floats:
        """The default leg and the premium leg, as ``[2, contract]``."""
        return np.array([self.default_leg, self.premium_leg])

    @property
    def break_even(self) -> Floats:
        """0 for a contract that pays no premium."""
        return self.default_leg / np.where(self.premium_leg > NO_PREMIUM, self.premium_leg, np.inf)

    @property
    def running(self) -> Floats:
        """A contract with no coupon of its own pays its break-even."""
        pairs = zip(self.contracts, self.break_even, strict=True)
        return np.array([par if c.running_bp is None else c.running_bp / 1e4 for c, par in pairs])

    @property
    def upfronts(self) -> Floats:
        """The contracts' own, per unit of original notional."""
        on_outstanding = [c.on_outstanding for c in self.contracts]
        shares = np.where(on_outstanding, self.curves.outstanding, 1.0)
        return np.asarray(shares * [c.upfront for c in self.contracts])

    @property
    def settlement(self) -> float:
        return settlement_discount(self.dates.schedule, self.market.discount)

    @property
    def values(self) -> Floats:
        """To the protection buyer."""
        return self.default_leg - self.running * self.premium_leg - self.settlement * self.upfronts

    def again(
        self, market: Market | None = None, model: Model | None = None, effort: Effort | None = None
    ) -> "Valuation":
        """On the same dates and with no refinement, so that a small change has a smooth effect."""
        market, dates = market or self.market, self.dates
        if market.discount is not self.market.discount:
            dates = loss_dates(dates.schedule, market, dates.panels)
        how = market, model or self.model, dates, effort or self.effort
        return _valued(self.contracts, self.places, *how)


def value(
    contracts: Sequence[Contract], market: Market, model: Model, by_name: bool = False
) -> list[Valuation]:
    """One valuation for each kind and maturity. ``by_name`` prepares them for risk."""
    groups: dict[object, list[int]] = {}
    for place, contract in enumerate(contracts):
        groups.setdefault(contract.kind, []).append(place)
    tranches = sum(contract.takes_own_correlation for contract in contracts)
    found = []
    for places in groups.values():
        group = [contracts[place] for place in places]
        copula = model.copula.for_contracts(group[0].maturity, places, tranches)
        own = model if copula is model.copula else replace(model, copula=copula)
        found.append(_to_tolerance(group, places, market, group[0].payout_model(own), by_name))
    return found


def by_contract(
    valuations: Sequence[Valuation], parts: Sequence[Sequence[Any] | Floats]
) -> list[Any]:
    """Each valuation's entries, in the order in which the contracts were given."""
    pairs = zip(valuations, parts, strict=True)
    entries = {at: entry for v, part in pairs for at, entry in zip(v.places, part, strict=True)}
    return [entries[place] for place in sorted(entries)]


def loss_error(legs: Legs, tolerance_bp: float) -> float:
    """The error allowed in a tranche's expected loss, if its spread is of an ordinary size."""
    return max(tolerance_bp * 1e-4 * min(abs(legs.annuity), 5) / 8, _FINEST_ERROR)


def _valued(
    contracts: Sequence[Contract],
    places: Sequence[int],
    market: Market,
    model: Model,
    dates: LossDates,
    effort: Effort,
) -> Valuation:
    product = contracts[0]
    payouts, model = product.payout_market(market), product.payout_model(model)
    curves = product.loss_curves(contracts, payouts, model, dates.legs.times, effort)
    if product.is_single_name:
        default, premium = product.single_name_legs(contracts, payouts).legs
    else:
        default, premium = dates.legs.values(curves.lost, curves.written_down, curves.outstanding)
    return Valuation(contracts, places, market, model, dates, effort, curves, default, premium)


def _to_tolerance(
    contracts: Sequence[Contract],
    places: Sequence[int],
    market: Market,
    model: Model,
    by_name: bool,
) -> Valuation:
    """A short premium leg magnifies errors in the break-even, and calls for a second pass.

    Any one date can then decide the price, so that pass checks them all. A rough panel in time
    calls for more dates.
    """
    schedule, tolerance = (
        market.conventions.schedule(contracts[0].maturity),
        model.settings.tolerance_bp * 1e-4,
    )
    # Steps in a dated contract are the user's own choice, and are taken as they are.
    thinned = model.method.smooth_in_time and not schedule.today
    thinned = thinned and not all(contract.is_linear for contract in contracts)
    smooth = market.conventions.steps is None or thinned
    dates = loss_dates(schedule, market, first_panels(market, schedule.end[-1]) if smooth else None)
    effort = Effort(loss_error(dates.legs, model.settings.tolerance_bp), by_name)
    while True:
        found = _valued(contracts, places, market, model, dates, effort)
        if contracts[0].is_single_name:
            return found
        magnified, sampled = _magnification(found), found.curves.deviations is not None
        if effort.allowed_error * magnified > tolerance and not (
            sampled or model.settings.thorough
        ):
            model = model.with_settings(thorough=True)
            effort = Effort(max(tolerance / magnified / 2, _FINEST_ERROR), by_name)
            continue
        in_time = _time_shares(found, tolerance)
        if sum(in_time) <= 1 or len(dates.legs.times) > _MOST_REFINED_DATES:
            break
        assert dates.panels
        dates = loss_dates(
            schedule, market, dates.panels.refined([share * len(in_time) > 1 for share in in_time])
        )
    reached = max(effort.allowed_error, found.curves.error_estimate) * magnified
    reached = max(reached, tolerance * sum(in_time) / 2)
    if sampled or reached <= 1.01 * tolerance:
        return found
    warning = (
        f"tolerance_bp {model.settings.tolerance_bp:g} was out of reach: the numerical error in a "
        f"break-even may be as much as {1e4 * reached:.2g} bp"
    )
    return found._replace(curves=found.curves._replace(warnings=[*found.curves.warnings, warning]))


def _magnification(found: Valuation) -> float:
    """The worst break-even's error for each unit of error in the expected losses."""
    legs = found.dates.legs
    discount = max(1.0, legs.annuity / float(legs.times[-1]))
    pairs = zip(found.default_leg.tolist(), found.premium_leg.tolist(), strict=True)
    return float(
        max(
            [(discount + abs(d) * legs.annuity / p) / p for d, p in pairs if p > NO_PREMIUM],
            default=0,
        )
    )


def _time_shares(found: Valuation, tolerance: float) -> list[float]:
    """Each panel's error in the worst break-even, over the half of the tolerance that time has."""
    if not found.dates.panels:
        return []
    premium = np.maximum(np.abs(found.premium_leg), NO_PREMIUM)
    allowed = premium * (tolerance / 2 * found.curves.error_multiple)
    if (sampling := standard_errors(found)) is not None:
        allowed = np.maximum(allowed, premium * sampling)
    coupon = max(contract.running_bp or 0.0 for contract in found.contracts) / 1e4
    spread = np.maximum(np.abs(found.default_leg) / premium, coupon)
    errors = time_errors(found.dates, found.market, found.curves.written_down, spread)
    return list((errors / allowed).max(axis=1).tolist())


def standard_errors(found: Valuation) -> Floats | None:
    """Of the break-evens. A contract that few paths reach still gets the effect of one path."""
    if (curves := found.curves).deviations is None:
        return None
    slopes = found.dates.legs.slopes(curves.lost, curves.written_down, curves.outstanding)
    default, premium = np.einsum("ldc,lbdc->lbc", slopes, curves.deviations)
    changes = default - found.break_even * premium
    error = changes.std(axis=0, ddof=1) / np.sqrt(len(changes))
    floor = curves.largest_step / found.model.settings.paths
    return np.asarray(np.maximum(error, floor) / np.maximum(found.premium_leg, NO_PREMIUM))

"""Work out contracts' legs on a market and under a model, to the model's tolerance."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from cdoprice.cashflows.legs import Legs, settlement_discount
from cdoprice.kernels.arrays import Floats
from cdoprice.market.market import Market
from cdoprice.notices import Notice, NoticeKind
from cdoprice.pricing.contract import Contract
from cdoprice.pricing.curves import LossCurves
from cdoprice.pricing.loss_dates import LossDates, first_panels, loss_dates, time_errors
from cdoprice.pricing.model import Model
from cdoprice.pricing.write_downs import Effort

NO_PREMIUM = 1e-9
_FINEST_ERROR = 1e-12
_MOST_REFINED_DATES = 400


class Valuation(NamedTuple):
    """The legs of contracts that share a ``kind``, and all that went into them.

    Arrays have an entry for each contract, per unit of its original notional. ``places`` are the
    contracts' positions among all that were valued.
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
        """The default leg over the premium leg, or 0 for a contract that pays no premium."""
        return self.default_leg / np.where(self.premium_leg > NO_PREMIUM, self.premium_leg, np.inf)

    @property
    def running(self) -> Floats:
        """Each contract's coupon as a fraction, or its break-even if it has no coupon."""
        pairs = zip(self.contracts, self.break_even, strict=True)
        return np.array([par if c.running_bp is None else c.running_bp / 1e4 for c, par in pairs])

    @property
    def upfronts(self) -> Floats:
        """The upfronts that the contracts state, per unit of original notional."""
        on_outstanding = [c.on_outstanding for c in self.contracts]
        shares = np.where(on_outstanding, self.curves.outstanding, 1.0)
        return np.asarray(shares * [c.upfront for c in self.contracts])

    @property
    def settlement(self) -> float:
        """The discount factor of the day on which an upfront is paid."""
        return settlement_discount(self.dates.schedule, self.market.discount)

    @property
    def values(self) -> Floats:
        """The clean values to the protection buyer, after the upfronts."""
        return self.default_leg - self.running * self.premium_leg - self.settlement * self.upfronts

    def again(
        self, market: Market | None = None, model: Model | None = None, effort: Effort | None = None
    ) -> "Valuation":
        """Value the contracts again on the same dates, so that a small change acts smoothly."""
        market, dates = market or self.market, self.dates
        if market.discount is not self.market.discount:
            dates = loss_dates(dates.schedule, market, dates.panels)
        model, effort = model or self.model, effort or self.effort
        return _value_on_dates(self.contracts, self.places, market, model, dates, effort)


def value(
    contracts: Sequence[Contract], market: Market, model: Model, by_name: bool = False
) -> list[Valuation]:
    """Return one valuation for each kind of contract. ``by_name`` prepares them for risk."""
    tranches = sum(contract.takes_own_correlation for contract in contracts)
    valuations = []
    for places in group_by_kind(contracts):
        group = [contracts[place] for place in places]
        copula = model.copula.for_contracts(group[0].maturity, places, tranches)
        group_model = model if copula is model.copula else replace(model, copula=copula)
        valuations.append(
            _value_to_tolerance(group, places, market, group[0].payout_model(group_model), by_name)
        )
    return valuations


def group_by_kind(contracts: Sequence[Contract]) -> list[list[int]]:
    """Return the positions of the contracts of each ``kind``."""
    groups: dict[object, list[int]] = {}
    for place, contract in enumerate(contracts):
        groups.setdefault(contract.kind, []).append(place)
    return list(groups.values())


def by_contract(
    valuations: Sequence[Valuation], parts: Sequence[Sequence[Any] | Floats]
) -> list[Any]:
    """Return the entries of each valuation's part as one list, in the contracts' first order."""
    pairs = zip(valuations, parts, strict=True)
    entries = {at: entry for v, part in pairs for at, entry in zip(v.places, part, strict=True)}
    return [entries[place] for place in sorted(entries)]


def loss_error(legs: Legs, tolerance_bp: float) -> float:
    """Return the error allowed in a tranche's expected loss, if its spread is of ordinary size."""
    return max(tolerance_bp * 1e-4 * min(abs(legs.annuity), 5) / 8, _FINEST_ERROR)


def _value_on_dates(
    contracts: Sequence[Contract],
    places: Sequence[int],
    market: Market,
    model: Model,
    dates: LossDates,
    effort: Effort,
) -> Valuation:
    """Return the valuation on these dates and with this effort, with no check of its error."""
    product = contracts[0]
    payouts, model = product.payout_market(market), product.payout_model(model)
    curves = product.loss_curves(contracts, payouts, model, dates.legs.times, effort)
    if product.is_single_name:
        default, premium = product.single_name_legs(contracts, payouts).legs
    else:
        default, premium = dates.legs.values(curves.lost, curves.written_down, curves.outstanding)
    return Valuation(contracts, places, market, model, dates, effort, curves, default, premium)


def _value_to_tolerance(
    contracts: Sequence[Contract],
    places: Sequence[int],
    market: Market,
    model: Model,
    by_name: bool,
) -> Valuation:
    """Value one group, and refine the work until each break-even is within the tolerance.

    A short premium leg magnifies errors in the break-even, and calls for a second pass. Any one
    date can then decide the price, so that pass checks them all. A rough panel in time calls
    for more dates.
    """
    schedule, tolerance = (
        market.conventions.schedule(contracts[0].maturity),
        model.settings.tolerance_bp * 1e-4,
    )
    # Steps in a dated contract are the user's own choice, and are taken as they are.
    can_interpolate = model.method.smooth_in_time and not schedule.today
    can_interpolate = can_interpolate and not all(contract.is_linear for contract in contracts)
    needs_panels = market.conventions.steps is None or can_interpolate
    dates = loss_dates(
        schedule, market, first_panels(market, schedule.end[-1]) if needs_panels else None
    )
    effort = Effort(loss_error(dates.legs, model.settings.tolerance_bp), by_name)
    while True:
        valuation = _value_on_dates(contracts, places, market, model, dates, effort)
        if contracts[0].is_single_name:
            return valuation
        magnified, sampled = _magnification(valuation), valuation.curves.deviations is not None
        if effort.allowed_error * magnified > tolerance and not (
            sampled or model.settings.thorough
        ):
            model = model.with_settings(thorough=True)
            effort = Effort(max(tolerance / magnified / 2, _FINEST_ERROR), by_name)
            continue
        in_time = _time_shares(valuation, tolerance)
        if sum(in_time) <= 1 or len(dates.legs.times) > _MOST_REFINED_DATES:
            break
        assert dates.panels
        dates = loss_dates(
            schedule, market, dates.panels.refined([share * len(in_time) > 1 for share in in_time])
        )
    reached = max(effort.allowed_error, valuation.curves.error_estimate) * magnified
    reached = max(reached, tolerance * sum(in_time) / 2)
    if sampled or reached <= 1.01 * tolerance:
        return valuation
    warning = Notice(
        f"tolerance_bp {model.settings.tolerance_bp:g} was out of reach: the numerical error in a "
        f"break-even may be as much as {1e4 * reached:.2g} bp",
        NoticeKind.TOLERANCE_MISSED,
    )
    return valuation._replace(
        curves=valuation.curves._replace(warnings=[*valuation.curves.warnings, warning])
    )


def _magnification(valuation: Valuation) -> float:
    """Return the worst break-even's error for each unit of error in the expected losses.

    With s = D / P, the error is (dD + s dP) / P. A unit error in the losses moves the default leg
    D by about the largest discount factor, and the premium leg P by at most the riskless annuity.
    """
    legs = valuation.dates.legs
    discount = max(1.0, legs.annuity / float(legs.times[-1]))
    pairs = zip(valuation.default_leg.tolist(), valuation.premium_leg.tolist(), strict=True)
    return float(
        max(
            [(discount + abs(d) * legs.annuity / p) / p for d, p in pairs if p > NO_PREMIUM],
            default=0,
        )
    )


def _time_shares(valuation: Valuation, tolerance: float) -> list[float]:
    """Return each time panel's error in the worst break-even, as a share of half the tolerance."""
    if not valuation.dates.panels:
        return []
    premium = np.maximum(np.abs(valuation.premium_leg), NO_PREMIUM)
    allowed = premium * (tolerance / 2 * valuation.curves.error_multiple)
    if (sampling := standard_errors(valuation)) is not None:
        allowed = np.maximum(allowed, premium * sampling)
    coupon = max(contract.running_bp or 0.0 for contract in valuation.contracts) / 1e4
    spread = np.maximum(np.abs(valuation.default_leg) / premium, coupon)
    errors = time_errors(valuation.dates, valuation.market, valuation.curves.written_down, spread)
    return list((errors / allowed).max(axis=1).tolist())


def standard_errors(valuation: Valuation) -> Floats | None:
    """Return the break-evens' standard errors, or None if nothing was sampled.

    By the delta method, the error of s = D / P is that of (D - s P) / P over the batches. A
    contract that few paths reach still gets the effect of one path.
    """
    if (curves := valuation.curves).deviations is None:
        return None
    slopes = valuation.dates.legs.slopes(curves.lost, curves.written_down, curves.outstanding)
    default, premium = np.einsum("ldc,lbdc->lbc", slopes, curves.deviations)
    changes = default - valuation.break_even * premium
    error = changes.std(axis=0, ddof=1) / np.sqrt(len(changes))
    floor = curves.largest_step / valuation.model.settings.paths
    return np.asarray(np.maximum(error, floor) / np.maximum(valuation.premium_leg, NO_PREMIUM))

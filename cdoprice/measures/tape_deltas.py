"""Work out changes in the value of a tape's tranches, with their standard errors."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from cdoprice.kernels.arrays import Floats
from cdoprice.loans.tranches import Tape
from cdoprice.loans.valuation import discount_again
from cdoprice.measures.moves import BASIS_POINT, MARKET_STEP, MarketMoves
from cdoprice.pricing.valuation import NO_PREMIUM, Valuation


class Delta(NamedTuple):
    """A change in each tranche's value to the protection buyer, and its standard error."""

    change: Floats
    standard_error: Floats


def weighted_delta(base: Valuation, terms: Iterable[tuple[float, Valuation]]) -> Delta:
    """Return the weighted sum of the values, each at the coupons of ``base``.

    The terms share their random numbers, so the sum is taken batch by batch. A coupon that is a
    break-even was sampled too, and its error is included.
    """
    legs, upfronts = np.zeros((2, 1, 1)), np.zeros(1)
    for weight, moved in terms:
        legs = legs + weight * _legs_by_batch(moved)
        upfronts = upfronts + weight * moved.settlement * moved.upfronts
        has_same_paths = moved.model.settings.paths == base.model.settings.paths
    changes = legs[0] - base.running * legs[1] - upfronts
    from_coupon = -legs[1].mean(axis=0) * _coupon_deviations(base)
    if has_same_paths:
        return Delta(changes.mean(axis=0), _standard_error(changes + from_coupon))
    error = np.hypot(_standard_error(changes), _standard_error(from_coupon))
    return Delta(changes.mean(axis=0), error)


def rate_delta(base: Valuation, tape: Tape) -> Delta:
    """Return the change for 0.0001 more on every interest rate, with the PDs held."""
    moves = MarketMoves(base.market)
    terms = [
        (BASIS_POINT / (2 * step), discount_again(base, moves.with_rates(step), tape))
        for step in (MARKET_STEP, -MARKET_STEP)
    ]
    return weighted_delta(base, terms)


def _legs_by_batch(valuation: Valuation) -> Floats:
    """Return ``[2, batch, tranche]``: the legs, linear in each batch's deviation from the mean."""
    curves = valuation.curves
    assert curves.deviations is not None
    slopes = valuation.dates.legs.slopes(curves.lost, curves.written_down, curves.outstanding)
    deviations = np.einsum("ldc,lbdc->lbc", slopes, curves.deviations)
    return np.asarray(valuation.legs[:, None] + deviations)


def _coupon_deviations(base: Valuation) -> Floats:
    """Return each batch's break-even less the mean, or 0 where the coupon is stated."""
    default, premium = _legs_by_batch(base)
    is_sampled = np.array([contract.running_bp is None for contract in base.contracts])
    gaps = (default - base.break_even * premium) / np.maximum(base.premium_leg, NO_PREMIUM)
    return np.asarray(gaps * is_sampled)


def _standard_error(batches: Floats) -> Floats:
    return np.asarray(batches.std(axis=0, ddof=1) / np.sqrt(len(batches)))

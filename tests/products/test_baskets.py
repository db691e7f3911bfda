"""N-th-to-default swaps."""

import brute
import numpy as np
import pytest
from helpers import COPULAS, column, deal, near, spreads

import cdoprice

INTENSITY, RECOVERY = np.array([0.01, 0.03, 0.02, 0.06]), np.array([0.1, 0.4, 0.7, 0.5])
TIMES = brute.coupon_times()


def test_first_of_independent_names_pays_the_intensity_weighted_loss():
    triggered = -np.expm1(-INTENSITY.sum() * TIMES)
    paid = triggered * ((1 - RECOVERY) @ INTENSITY / INTENSITY.sum())
    ours = spreads(deal(0, intensity=INTENSITY, recovery=RECOVERY, baskets=[1]))
    near(ours, brute.break_evens(paid, TIMES, gone=triggered), 0.01)


def test_fully_correlated_names_default_in_order():
    order = np.argsort(-INTENSITY)
    triggered = -np.expm1(-np.outer(TIMES, INTENSITY[order]))
    ours = spreads(deal(1, intensity=INTENSITY, recovery=RECOVERY, baskets=[1, 2, 3, 4]))
    near(ours, brute.break_evens(triggered * (1 - RECOVERY[order]), TIMES, gone=triggered), 0.01)


def test_names_that_tie_share_their_losses():
    tied = deal(1, intensity=0.02, recovery=[0, 0, 0, 0, 0.9], baskets=[1, 2, 3, 4, 5])
    triggered = -np.expm1(-0.02 * TIMES)
    near(spreads(tied), brute.break_evens(0.82 * triggered, TIMES, gone=triggered), 0.01)


@pytest.mark.parametrize("copula", COPULAS.values(), ids=COPULAS)
def test_all_ranks_together_pay_every_loss(copula):
    nominal = np.array([1, 2, 1, 4.0])
    whole = deal(
        intensity=INTENSITY,
        recovery=RECOVERY,
        nominal=nominal,
        copula=copula,
        baskets=[1, 2, 3, 4],
        frequency=1,
    )
    times = brute.coupon_times(5, 1)
    losses = -np.expm1(-np.outer(times, INTENSITY)) @ (nominal * (1 - RECOVERY))
    near(
        column(cdoprice.price(whole), "default_leg_amount").sum(),
        brute.standard_legs(losses, times)[0],
        relative=5e-6,
    )


@pytest.mark.slow
@pytest.mark.once
@pytest.mark.parametrize("copula", COPULAS.values(), ids=COPULAS)
def test_unequal_losses_against_simulation(copula):
    basket = deal(
        intensity=INTENSITY,
        recovery=RECOVERY,
        copula=copula,
        baskets=[1, 2, 3],
        paths=300_000,
        frequency=1,
    )
    simulated = cdoprice.price(basket, "mc")
    assert (
        np.abs(column(simulated) - spreads(basket)) < 4 * column(simulated, "standard_error_bp")
    ).all()


def test_past_defaults_count_towards_the_rank():
    after = spreads(deal(intensity=INTENSITY, baskets=[1, 2, 3], defaulted={"1": 0.3}))
    near(after, [0, *spreads(deal(intensity=INTENSITY[1:], baskets=[1, 2]))], 1e-6)


def test_base_correlation_prices_no_basket():
    copula = {"type": "base-correlation", "correlations": {"3%": 0.2}}
    with pytest.raises(cdoprice.PricingError, match="no joint law"):
        cdoprice.price(deal(companies=5, copula=copula, baskets=[2]))

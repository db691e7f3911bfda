"""The simulation of a tape, against closed forms and a plain loop."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from scipy.integrate import quad

from cdoprice.copulas.sector_factors import SectorFactors
from cdoprice.engines.base import Settings
from cdoprice.errors import PricingError
from cdoprice.kernels.twins.loan_paths import look_up_hazard
from cdoprice.loans.monte_carlo import (
    estimate,
    simulate_batches,
    tabulate_hazard,
    tabulate_log_scale,
)
from cdoprice.loans.pool import LoanPool
from cdoprice.loans.query import Paydown, TapeQuery
from cdoprice.market.hazards import Hazards

close = np.testing.assert_allclose
YEARS = np.arange(1.0, 6.0)


def make_query(rates, points, *, term=np.inf, linear=False, lgd=0.6, loading=0.5, paths=40_000):
    """Return a query on equal loans, one for each borrower, in one sector."""
    count = len(rates)
    columns = (np.broadcast_to(value, count) for value in (1 / count, lgd, term, linear))
    pool = LoanPool(Hazards(np.empty(0), np.array(rates)[:, None]), np.arange(count), *columns)
    factors = SectorFactors(
        np.zeros(count, int), np.full(count, loading, float), np.ones((1, 1)), np.inf
    )
    settings = Settings("monte-carlo", 1, 1, paths, 1)
    return TapeQuery(pool, factors, YEARS, YEARS > 0, np.array(points), Paydown(), settings)


def mixed_query(paths=2000):
    rng = np.random.default_rng(2)
    terms = {"term": rng.uniform(1, 7, 30), "linear": rng.random(30) < 0.5, "lgd": rng.random(30)}
    return make_query(rng.uniform(0, 0.1, 30), [0.02, 0.1, 0.4, 1], **terms, paths=paths)


def with_settings(query, **changes):
    return query._replace(settings=query.settings._replace(**changes))


def standard_error(batches):
    return batches.std(axis=0, ddof=1) / np.sqrt(len(batches))


def assert_within_noise(batches, expected):
    gap = np.abs(batches.mean(axis=0) - expected)
    np.testing.assert_array_less(gap, 4 * standard_error(batches) + 1e-12)


@pytest.mark.once
@pytest.mark.parametrize("dof", [1, 2.5, 10, 300, np.inf])
def test_the_hazard_table_is_good_to_one_part_in_100_000(dof):
    law = stats.t(dof) if dof < np.inf else stats.norm
    tails = np.geomspace(1e-11, 0.5, 3000)
    latent = np.append(law.ppf(tails), law.isf(tails))
    close(look_up_hazard(tabulate_hazard(dof)[2], latent), -law.logsf(latent), rtol=1e-5)


@pytest.mark.once
@pytest.mark.parametrize("dof", [1, 2.5, 300])
def test_the_scale_table_is_good_to_one_part_in_a_million(dof):
    scores = np.linspace(-6.3, 6.3, 1000)
    expected = 0.5 * np.log(stats.chi2(dof).ppf(stats.norm.cdf(scores)) / dof)
    close(np.interp(scores, *tabulate_log_scale(dof)), expected, rtol=0, atol=1e-6)


@pytest.mark.parametrize(("dof", "loading"), [(np.inf, 0), (np.inf, 1), (1, -0.6), (4, -1)])
def test_one_replenished_loan_loses_its_balance_at_the_default_time(dof, loading):
    query = make_query([0.0], [0.3], term=3.0, linear=True, loading=loading)
    hazards = Hazards(np.array([1.5, 2.5]), np.array([[0.1, 0.0, 0.9]]))
    query = query._replace(
        pool=replace(query.pool, hazards=hazards, held_until=1.0),
        factors=query.factors._replace(dof=dof),
    )

    def survival(time):
        return np.exp(-0.1 * min(time, 1.5) - 0.9 * max(time - 2.5, 0))

    def owed(time):
        return np.clip((4 - time) / 3, 0, 1)

    def loss_density(time):
        intensity = 0.1 * (time < 1.5) + 0.9 * (time > 2.5)
        return min(0.6 * owed(time), 0.3) * intensity * survival(time)

    lost = [quad(loss_density, 0, time, points=[1, 1.5, 2.5, 4])[0] for time in YEARS]
    raw = simulate_batches(query)
    assert_within_noise(raw[0, :, :, 0], lost)
    assert_within_noise(raw[1, :, :, 1], [owed(time) * survival(time) for time in YEARS])
    assert_within_noise(estimate(query).lost[:, :, 0], lost)


@pytest.mark.parametrize("dof", [1, 5, np.inf])
@pytest.mark.parametrize("loading", [(0.9, 0.8), (1, -0.7)])
def test_two_sectors_default_together_as_sheppards_formula_says(dof, loading):
    """Every elliptical law puts ``1/4 + asin(rho) / 2 pi`` below both of its medians."""
    query = make_query([np.log(2) / 5] * 2, [0.3])
    root = np.array([[1, 0], [0.6, 0.8]])
    query = query._replace(factors=SectorFactors(np.arange(2), np.array(loading), root, dof))
    both = 0.25 + np.arcsin(0.6 * loading[0] * loading[1]) / (2 * np.pi)
    assert_within_noise(estimate(query).lost[:, -1, 0], 0.3 * (1 - both))


def test_students_common_scale_ties_uncorrelated_loans():
    query = make_query([0.01, 0.01], [0.3], loading=0)
    query = query._replace(factors=query.factors._replace(dof=2))
    chance = -np.expm1(-0.05)
    level = stats.t(2).ppf(chance)
    both = stats.chi2(2).expect(lambda w: stats.norm.cdf(level * np.sqrt(w / 2)) ** 2)
    assert_within_noise(estimate(query).lost[:, -1, 0], 0.3 * (2 * chance - both))


def plain_waterfall(query, losses, balances):
    paydown, points = query.paydown, [*query.points, 1.0]
    lost, last_loss, states = [0.0] * len(points), 0.0, []
    for loss, live, is_coupon_date in zip(losses, balances, query.is_coupon_date, strict=True):
        after = [max(point - (loss - last_loss), 0) for point in points]
        now_lost = [old + point - new for old, point, new in zip(lost, points, after, strict=True)]
        if paydown.pro_rata and loss <= paydown.sequential_trigger and after[-1] > 0:
            after = [point * live / after[-1] for point in after]
        after = [min(point, live) * (live >= paydown.clean_up) for point in after]
        states.append([now_lost[:-1], after[:-1]])
        if is_coupon_date:
            points, lost, last_loss = after, now_lost, loss
    return np.swapaxes(states, 0, 1)


@pytest.mark.parametrize(
    "paydown", [Paydown(), Paydown(True), Paydown(True, 0.04, 0.35), Paydown(clean_up=0.5)]
)
def test_each_path_follows_the_waterfall(paydown):
    times = np.arange(1, 25) / 4
    query = mixed_query(paths=200)._replace(
        times=times, is_coupon_date=times % 1 == 0, points=np.array([0.02, 0.4]), paydown=paydown
    )
    for path in simulate_batches(query).swapaxes(0, 1):
        close(path[:, :, :-1], plain_waterfall(query, *path[:, :, -1]), atol=1e-13)


def test_a_loss_at_the_trigger_and_a_balance_at_the_call_change_nothing():
    query = make_query([1e3] * 3 + [0.0] * 7, [0.5], lgd=1.0, term=[9] * 8 + [1.5] * 2, paths=100)
    result = estimate(query._replace(paydown=Paydown(True, 0.3, 0.5)))
    close(result.outstanding.mean(axis=0)[:, 0], [0.2] + [0.2 * 5 / 7] * 4)


def test_a_loan_is_live_at_its_maturity_and_no_later():
    times = np.array([2, 2 + 1e-9])
    query = make_query([0.0], [0.5], term=2.0)._replace(times=times, is_coupon_date=times > 0)
    close(estimate(query).outstanding.mean(axis=0)[:, 0], [0.5, 0])


def test_other_dates_and_threads_leave_the_coupon_dates_alone():
    query = mixed_query(paths=10_000)._replace(paydown=Paydown(True, 0.04, 0.35))
    times = np.sort([*YEARS, *YEARS - 1e-9, *YEARS + 0.4])
    dated = estimate(query._replace(times=times, is_coupon_date=times % 1 == 0))
    close(np.array(dated)[:, :, times % 1 == 0], estimate(query), atol=1e-12)
    np.testing.assert_array_equal(estimate(with_settings(query, threads=3)), estimate(query))


def test_a_higher_intensity_brings_each_paths_defaults_forward():
    low, high = (make_query([rate] * 30, [1.0], paths=200) for rate in (0.05, 0.051))
    extra = simulate_batches(high)[0] - simulate_batches(low)[0]
    assert extra.min() > -1e-15
    assert extra.max() > 0.01


def test_the_high_bits_of_the_seed_count():
    one, other = (estimate(with_settings(mixed_query(), seed=s)) for s in (1, 1 + 2**52))
    assert not np.allclose(one.lost, other.lost)


def test_the_whole_pool_is_exact_and_its_paths_agree():
    query = mixed_query(paths=20_000)._replace(paydown=Paydown(True, 0.05))
    exact = query.pool.expected_loss(YEARS), query.pool.expected_balance(YEARS)
    for raw, result, expected in zip(simulate_batches(query), estimate(query), exact, strict=True):
        assert_within_noise(raw[:, :, -2], expected)
        close(result[:, :, -1] - expected, 0, atol=1e-15)


def test_a_tranche_that_is_never_repaid_keeps_what_it_has_not_lost():
    result = estimate(make_query([0.02] * 30, [0.03], paths=1000))
    close(result.lost + result.outstanding, 0.03)


def test_paths_without_a_default_still_give_the_loss_and_an_error():
    query = make_query([1e-7], [0.15, 0.3, 1.0], paths=100)
    lost, chance = estimate(query).lost[:, -1], -np.expm1(-5e-7)
    close(lost.mean(axis=0), chance * np.array([0.15, 0.3, 0.6]))
    assert (standard_error(np.diff(lost, prepend=0)) > 0.1 * chance).all()


@pytest.mark.once
def test_the_standard_error_of_100_paths_is_the_spread_between_seeds():
    runs = [estimate(with_settings(mixed_query(100), seed=seed)) for seed in range(200)]
    batches = np.array(runs)[:, :, :, -1, :2].transpose(2, 0, 1, 3)
    stated = np.sqrt((standard_error(batches) ** 2).mean(axis=0))
    close(stated, batches.mean(axis=0).std(axis=0), rtol=0.2)


def test_progress_is_reported_and_too_much_work_is_refused():
    calls = []
    estimate(with_settings(mixed_query(9000), progress=lambda *call: calls.append(call)))
    assert calls == [(1, 2), (2, 2)]
    with pytest.raises(PricingError, match="operations"):
        estimate(mixed_query(10**12))

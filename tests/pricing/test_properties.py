"""Seeded random deals: against enumeration, and against what must hold for any of them."""

from dataclasses import replace

import brute
import numpy as np
import pytest
from helpers import COPULAS, column, deal, near, spreads
from hypothesis import given, settings
from hypothesis import strategies as st

import cdoprice
from cdoprice.engines import METHODS


@pytest.mark.parametrize("seed", range(40))
def test_small_pools_against_enumeration(seed):
    rng = np.random.default_rng(seed)
    names = rng.integers(1, 8)
    intensity = 10 ** rng.uniform(-3, -0.5, names)
    nominal = [np.ones(names), rng.integers(1, 5, names) * 1.0, rng.uniform(0.2, 3, names)][
        seed % 3
    ]
    recovery = rng.choice([0, 0.25, 0.4, 0.3713, 1], names) if seed % 2 else np.full(names, 0.4)
    loading = [
        np.full(names, rng.uniform(0, 1)),
        rng.uniform(-1, 1, names),
        rng.choice([0, 0.5, 0.9999, 1, -1], names),
        np.full(names, 1 - 10 ** rng.uniform(-6, -1)),
        rng.uniform(0.3, 0.95, names),
    ][seed % 5]
    points = np.sort([0, 1, *rng.uniform(0, 0.7, 3)])
    terms = {"maturity": rng.uniform(0.3, 6), "frequency": 1, "rate": rng.uniform(-0.02, 0.1)}
    pool = {"intensity": intensity, "nominal": nominal, "recovery": recovery}
    ours = spreads(deal(**pool, copula={"loading": loading}, tranches=points, **terms))
    near(ours, brute.enumerated(**pool, loading=loading, points=points, **terms), 0.01)


def random_pool(rng, names=30):
    return {
        "intensity": 10 ** rng.uniform(-2.7, -1.2, names),
        "nominal": rng.integers(1, 4, names) * 1.0,
        "recovery": rng.choice([0.2, 0.4, 0.6], names),
    }


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("copula", COPULAS.values(), ids=COPULAS)
class TestEveryCopula:
    POINTS = np.array([0, 0.02, 0.05, 0.1, 0.2, 0.4, 1])

    def priced(self, copula, pool, **terms):
        return cdoprice.price(
            deal(**pool, copula=copula, tranches=self.POINTS, frequency=1, **terms)
        )

    def test_tranches_add_up_and_losses_are_concave(self, copula, seed):
        pool = random_pool(np.random.default_rng(seed))
        losses = column(self.priced(copula, pool), "expected_loss")
        lgd = pool["nominal"] * (1 - pool["recovery"]) / pool["nominal"].sum()
        near(losses @ np.diff(self.POINTS), lgd @ -np.expm1(-5 * pool["intensity"]), 1e-9)
        assert (np.diff(losses) <= 0).all()

    def test_losses_rise_with_time(self, copula, seed):
        pool = random_pool(np.random.default_rng(seed))
        losses = [
            column(self.priced(copula, pool, maturity=t), "expected_loss") for t in (0.5, 1, 1.1, 3)
        ]
        assert (np.diff(losses, axis=0) > 0).all()

    def test_order_and_scale_change_nothing(self, copula, seed):
        rng = np.random.default_rng(seed)
        pool, order = random_pool(rng), rng.permutation(30)
        other = {key: values[order] for key, values in pool.items()}
        other["nominal"] = other["nominal"] * 1.37e7
        near(column(self.priced(copula, other)), column(self.priced(copula, pool)), 1e-6)


@pytest.mark.slow
@pytest.mark.once
@pytest.mark.parametrize("seed", range(24))
def test_the_planned_rule_meets_the_tolerance(seed):
    """Against the adaptive rule, which shares none of its planning."""
    rng = np.random.default_rng(seed)
    copula = dict(list(COPULAS.values())[seed % 5])
    copula["theta" if "theta" in copula else "correlation"] = rng.uniform(0, 0.97)
    intensity = 10 ** rng.normal(rng.uniform(-3, -1), 0.3, int(10 ** rng.uniform(1, 2.5)))
    points = np.sort([0, *rng.uniform(0, 0.3, 3)])
    result = cdoprice.price(
        deal(intensity=intensity, copula=copula, tranches=points, frequency=1), check=True
    )
    assert column(result, "numerical_error_bp").max() < 0.01


@pytest.mark.slow
@pytest.mark.once
@pytest.mark.parametrize("seed", range(2))
def test_a_tranche_that_is_soon_lost_meets_the_tolerance(seed):
    """Its price turns on the first date, where only a default or two reach its top.

    So few sums of losses lie below that top that the expected value can list them all.
    """
    rng = np.random.default_rng(seed)
    pool = {"intensity": rng.uniform(0.1, 0.2, 120), "nominal": rng.uniform(1, 2, 120)}
    result = cdoprice.price(deal(0.1, **pool, tranches=[0, 0.0052, 0.1], maturity=3), check=True)
    names = [(1, n, 0.4, h) for n, h in zip(pool["nominal"], pool["intensity"], strict=True)]
    expected = brute.grouped_break_evens(
        names, None, 0.1, [0, 0.0052], maturity=3, frequency=4, rate=0.04
    )
    near(column(result)[:1], expected, 0.01)
    assert result.tranches[0].numerical_error_bp < 0.01
    assert not any("out of reach" in note for note in result.warnings)


def edgy(low, high, *edges):
    return st.one_of(st.sampled_from([low, high, *edges]), st.floats(low, high))


@st.composite
def any_deal(draw):
    names = draw(st.integers(1, 5))

    def per_name(values):
        return draw(st.one_of(values, st.lists(values, min_size=names, max_size=names)))

    correlation = edgy(0, 1, 1e-12, 0.3)
    copula = draw(
        st.one_of(
            st.just({"correlation": per_name(correlation)}),
            st.just({"loading": per_name(edgy(-1, 1, 0))}),
            st.fixed_dictionaries({"type": st.just("clayton"), "theta": edgy(0, 1000, 1e-9, 1)}),
            st.just(
                {"type": "student", "correlation": draw(correlation), "dof": draw(edgy(1, 1e9, 3))}
            ),
            st.just(
                {"type": "double-t", "correlation": draw(correlation)}
                | {key: draw(edgy(2.0001, 1e9, 4)) for key in ("factor_dof", "name_dof")}
            ),
            st.just(
                {
                    "type": "nig",
                    "correlation": draw(correlation),
                    "alpha": (a := draw(edgy(0.01, 1000, 1))),
                }
                | {"beta": a * draw(edgy(-0.99, 0.99, 0))}
            ),
        )
    )
    return {
        "companies": names,
        "intensity": per_name(edgy(0, 1000, 1e-300, 1e-9, 0.01, 0.5)),
        "nominal": per_name(edgy(0, 1e12, 1, 2, 1e-9)),
        "recovery": per_name(edgy(0, 1, 0.4)),
        "copula": copula,
        "tranches": sorted(draw(st.sets(edgy(0, 1, 0.03, 0.6), min_size=2, max_size=4))),
        "maturity": draw(edgy(1e-6, 2, 1)),
        "frequency": 1,
        "rate": draw(edgy(-0.9, 4, 0)),
        "amortise": draw(st.booleans()),
        "legs": draw(st.sampled_from(["standard", "period-end"])),
        "paths": 100,
    }


@pytest.mark.slow
@pytest.mark.once
@settings(max_examples=250)
@given(
    any_deal(), st.sampled_from([m for m in METHODS if m[:4] != "hipp" or m in ("hipp1", "hipp4")])
)
def test_any_deal_gives_finite_results_or_a_clear_error(keys, method):
    try:
        result = cdoprice.price(replace(deal(**keys), tolerance_bp=1), method)
    except cdoprice.CdoPriceError as error:
        assert len(str(error)) > 15
        return
    assert np.isfinite(
        [column(result, f) for f in ("default_leg", "premium_leg", "break_even_bp")]
    ).all()
    losses = column(result, "expected_loss")
    assert losses.min() >= 0 and losses.max() <= 1

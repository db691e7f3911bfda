"""Recoveries that fall with the factor, on pools with no two names alike."""

import numpy as np
import pytest
from helpers import COPULAS, column, deal, market_of, near, spreads

import cdoprice

MODELS = {"krekel": "krekel", "markdown": {"type": "markdown", "floor": 0.05}}
EVERY_COPULA = COPULAS | {
    "base": {"type": "base-correlation", "correlations": {0.1: 0.3, 0.3: 0.5}},
    "matrix": {"matrix": 0.6 ** np.abs(np.subtract.outer(range(9), range(9)))},
}
each_model = pytest.mark.parametrize("model", MODELS.values(), ids=list(MODELS))


def unlike(seed, names=9):
    rng = np.random.default_rng(seed)
    return {
        "spread_bp": rng.uniform(50, 900, names),
        "nominal": rng.uniform(1, 3, names),
        "recovery": rng.uniform(0.2, 0.6, names),
        "tranches": [0, 0.1, 0.3, 0.7, 1],
        "amortise": True,
        "maturity": 3,
        "frequency": 1,
    }


@each_model
@pytest.mark.parametrize("seed", range(3))
def test_each_cds_and_the_index_are_unchanged(model, seed):
    keys = unlike(seed) | {"tolerance_bp": 0.1}
    fixed, falling = deal(**keys), deal(**keys, recovery_model=model)
    near(market_of(falling).hazards.rates, market_of(fixed).hazards.rates)
    whole = keys | {"tranches": [0, 1]}
    near(spreads(deal(**whole, recovery_model=model)), spreads(deal(**whole)), 1e-9)
    assert spreads(falling)[2] > spreads(fixed)[2]


@pytest.mark.once
@each_model
@pytest.mark.parametrize("seed", range(3))
def test_the_distribution_keeps_each_names_expected_loss(model, seed):
    fixed, falling = (
        cdoprice.loss_distribution(deal(**unlike(seed), recovery_model=m), levels=[0, 0.95])
        for m in (None, model)
    )
    near(falling.contributions["0"], fixed.contributions["0"], 2e-6)
    near(falling.losses @ falling.probabilities, fixed.expected_loss, 2e-6)
    near(falling.contributions["0.95"].sum(), falling.es["0.95"], 1e-5)
    priced = cdoprice.price(deal(**unlike(seed), recovery_model=model))
    near([t.expected_loss for t in falling.tranches], column(priced, "expected_loss"), 1e-5)


@pytest.mark.slow
@pytest.mark.once
@each_model
@pytest.mark.parametrize("name", EVERY_COPULA)
def test_simulation_agrees(model, name):
    drawn = deal(
        **unlike(len(name)),
        recovery_model=model,
        copula=EVERY_COPULA[name],
        paths=40_000,
        tolerance_bp=0.2,
    )
    exact, simulated = cdoprice.price(drawn), cdoprice.price(drawn, "monte-carlo")
    assert (
        np.abs(column(simulated) - column(exact)) < 4 * column(simulated, "standard_error_bp") + 0.2
    ).all()


@pytest.mark.slow
@pytest.mark.once
@each_model
def test_approximations_near_the_exact_price_in_a_large_pool(model):
    drawn = deal(**unlike(1, 400), recovery_model=model, tolerance_bp=0.1)
    for method, share in {"gauss": 1e-3, "normal": 2e-3, "lhp": 0.05}.items():
        near(spreads(drawn, method), spreads(drawn), 0.2, share)


@pytest.mark.parametrize(
    "model",
    [
        {"type": "markdown", "floor": 0.4},
        {"type": "krekel", "recoveries": [0.4], "probabilities": [1]},
    ],
)
def test_no_room_to_fall_is_a_fixed_recovery(model):
    keys = {"companies": 20, "frequency": 1, "tranches": [0, 0.1, 0.2]}
    near(spreads(deal(**keys, recovery_model=model)), spreads(deal(**keys)), 0.01)


@pytest.mark.parametrize(
    "model, words",
    [
        (
            {"type": "markdown", "floor": 0.3},
            "company Birch: its recovery of 0.25 is below the floor",
        ),
        (
            {"type": "krekel", "recoveries": [0.6, 0.2], "probabilities": [0.5, 0.5]},
            "company Birch.*mean is 0.4",
        ),
        (
            {"type": "krekel", "recoveries": [0.6, 0.2], "probabilities": [0.5, 0.4]},
            "add up to 0.9",
        ),
        ({"type": "krekel", "recoveries": [0.6, 0.2]}, "2 recoveries and 0 probabilities"),
        ({"type": "markdown", "flor": 0}, "did you mean floor"),
        ({"floor": 0}, "needs a type"),
    ],
)
def test_bad_models(model, words):
    with pytest.raises(cdoprice.DealError, match=words):
        cdoprice.price(deal(names=["Alder", "Birch"], recovery=[0.4, 0.25], recovery_model=model))


def test_what_a_recovery_model_does_not_go_with():
    with pytest.raises(cdoprice.DealError, match="not beta or uniform"):
        cdoprice.price(deal(companies=5, recovery={"uniform": [0.2, 0.6]}, recovery_model="krekel"))
    with pytest.raises(cdoprice.PricingError, match="price baskets without it"):
        cdoprice.price(deal(companies=5, baskets=[1], recovery_model="krekel"))

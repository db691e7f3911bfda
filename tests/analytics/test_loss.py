"""The loss distribution and its tail measures."""

import brute
import numpy as np
import pytest
from helpers import COPULAS, column, deal, near

import cdoprice

RNG = np.random.default_rng(9)


@pytest.mark.parametrize("nominal", [np.array([1, 2, 3, 4, 5, 6.0]), RNG.uniform(1, 3, 6)])
def test_against_enumeration(nominal):
    intensity, points = np.linspace(0.02, 0.08, 6), np.array([0, 0.1, 0.3, 1])
    law = cdoprice.loss_distribution(
        deal(intensity=intensity, nominal=nominal, tranches=points), 3, [0.9, 0.99]
    )
    chances = brute.outcome_chances(intensity, 0.3**0.5, [3])[0]
    by_name = brute.outcomes(6) * 0.6 * nominal / nominal.sum()
    losses = by_name.sum(axis=1).round(12)
    near(law.losses, np.unique(losses), 1e-11)
    near(law.probabilities, [chances[losses == x].sum() for x in np.unique(losses)], 1e-9)
    for level in (0.9, 0.99):
        var = min(x for x in losses if chances[losses <= x].sum() >= level)
        part = (chances[losses <= var].sum() - level) / chances[losses == var].sum()
        shares = chances * ((losses > var) + part * (losses == var)) @ by_name / (1 - level)
        near([law.var[str(level)], law.es[str(level)]], [var, shares.sum()], 1e-7)
        near(law.contributions[str(level)], shares, 1e-7)
    near([t.hit_probability for t in law.tranches], chances @ (losses[:, None] > points[:-1]), 1e-9)
    near(
        [t.wipeout_probability for t in law.tranches],
        chances @ (losses[:, None] >= points[1:]),
        1e-9,
    )


@pytest.mark.slow
@pytest.mark.parametrize("copula", COPULAS.values(), ids=COPULAS)
@pytest.mark.parametrize(
    "pool",
    [
        {"nominal": RNG.integers(1, 4, 25), "defaulted": {"2": 0.3}},
        pytest.param({"nominal": RNG.uniform(1, 2, 25)}, marks=pytest.mark.once),
        pytest.param(
            {"companies": 25, "recovery": {"uniform": [0.3, 0.5]}}, marks=pytest.mark.once
        ),
    ],
    ids=["lattice", "uneven", "random"],
)
def test_contributions_add_up_and_tranches_agree_with_price(copula, pool):
    uneven = deal(intensity=np.linspace(0.01, 0.04, 25), copula=copula, frequency=0.2, **pool)
    law = cdoprice.loss_distribution(uneven)
    assert law.probabilities.min() > 0
    near([law.probabilities.sum(), law.probabilities @ law.losses], [1, law.expected_loss], 1e-8)
    for level, shortfall in law.es.items():
        near(law.contributions[level].sum(), shortfall, relative=1e-8)
        assert shortfall >= law.var[level]
    near(
        [t.expected_loss for t in law.tranches],
        column(cdoprice.price(uneven), "expected_loss"),
        2e-5,
    )

"""The models of tests/reference/models, and other pricers' values for them."""

import json
import re
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
from helpers import CONFIGS, REFERENCE, cli, cli_json, column, deal, near, spreads
from scipy.stats import multivariate_normal, norm

import cdoprice

FOLDER = REFERENCE / "models"
POINTS = [0, 0.03, 0.06, 0.09, 0.12, 0.22, 1]
RISING = 0.002 + 0.028 * np.arange(125) / 124
TEN_PERCENT = {"companies": 125, "intensity": -np.log(0.9) / 5}
KREKEL = {"type": "krekel", "recoveries": [0.7, 0.4, 0.1], "probabilities": [0.35, 0.3, 0.35]}
MATRIX = [[1, 0.6, -0.2], [0.6, 1, 0.3], [-0.2, 0.3, 1]]
THREE = {"names": ["A", "B", "C"], "intensity": [0.02, 0.05, 0.03], "baskets": [1, 3]}


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(path.stem, marks=[pytest.mark.once] * ("markdown" in path.stem))
        for path in sorted(FOLDER.glob("*.yaml"))
    ],
)
def test_reference_values(name):
    ours = cli_json("price", FOLDER / f"{name}.yaml")
    spread, upfront = (0.5, 1e-4) if "matrix" in name else (0.01, 2e-6)
    for kind, contracts in json.loads((FOLDER / f"{name}.json").read_text()).items():
        for found, expected in zip(ours[kind], contracts, strict=True):
            assert ("standard_error_bp" in found) == ("matrix" in name)
            for field, value in expected.items():
                near(found[field], value, spread if field.endswith("_bp") else upfront)


@pytest.mark.parametrize(
    "keys, expected",
    [
        (
            {"intensity": RISING, "maturity": 1859 / 365, "recovery_model": KREKEL},
            [0.645451, 0.341972, 0.201843, 0.125596, 0.052793, 0.002248],
        ),
        pytest.param(
            {**TEN_PERCENT, "recovery_model": "markdown"},
            [0.689326, 0.405874, 0.265154, 0.181364, 0.090488, 0.006025],
            marks=pytest.mark.once,
        ),
        (
            {
                **TEN_PERCENT,
                "copula": {"type": "random-loadings", "loadings": [0.7, 0.4], "threshold": -1.5},
            },
            [0.794467, 0.437410, 0.224187, 0.116392, 0.068810, 0.007622],
        ),
    ],
)
def test_published_expected_losses(keys, expected):
    near(column(cdoprice.price(deal(tranches=POINTS, **keys)), "expected_loss"), expected, 1e-6)


def test_krekel_against_ore():
    tranches = [{"attach": a, "detach": d, "running_bp": 100} for a, d in pairwise(POINTS)]
    dates = {"valuation_date": "2026-11-17", "maturity": "2031-12-20"}
    ours = cdoprice.price(deal(intensity=RISING, recovery_model=KREKEL, tranches=tranches, **dates))
    near(100 * column(ours, "value"), [57.1417, 26.9230, 13.7281, 6.6892, 0.0715, -4.3587], 0.01)


def test_a_matrix_against_the_normal_law():
    result = cdoprice.price(deal(**THREE, copula={"matrix": MATRIX}))
    barriers = norm.ppf(-np.expm1(-5 * np.array(THREE["intensity"])))
    law = multivariate_normal(cov=MATRIX, seed=0)
    near(column(result, "expected_loss") / 0.6, [1 - law.cdf(-barriers), law.cdf(barriers)], 1e-4)


@pytest.mark.once
def test_a_matrix_has_an_honest_standard_error():
    runs = [
        cdoprice.price(deal(**THREE, copula={"matrix": MATRIX}, paths=4000, seed=s))
        for s in range(20)
    ]
    scatter = np.std([run.baskets[0].break_even_bp for run in runs])
    assert 0.5 < scatter / np.mean([run.baskets[0].standard_error_bp for run in runs]) < 1.5


@pytest.mark.once
def test_a_one_factor_matrix_has_that_copulas_price_and_risk():
    loadings = np.array([0.8, 0.5, -0.3])
    matrix = np.where(np.eye(3), 1, np.outer(loadings, loadings))
    keys = {**THREE, "recovery": [0.2, 0.4, 0.5], "tranches": [0, 0.2, 0.5]}
    ours, theirs = (
        cdoprice.risk(deal(**keys, copula=c)) for c in ({"matrix": matrix}, {"loading": loadings})
    )
    near(column(ours), column(theirs), 0.3)
    for field in ("intensity_delta", "jump_to_default", "recovery_delta"):
        near(column(ours, field), column(theirs, field), 2e-3 * np.abs(column(theirs, field)).max())
    running = column(ours) / 1e4
    up, down = (
        cdoprice.price(deal(**keys, copula={"matrix": matrix + h * (1 - np.eye(3))}))
        for h in (0.03, -0.03)
    )
    change = column(up, "default_leg") - column(down, "default_leg")
    change -= running * (column(up, "premium_leg") - column(down, "premium_leg"))
    near(column(ours, "correlation_delta"), change / 6, 1e-5, 0.02)
    assert any("sampling error" in warning for warning in ours.warnings)
    flat = cdoprice.price(deal(**THREE, copula={"matrix": 0.3 + 0.7 * np.eye(3)}))
    near(column(flat), spreads(deal(**THREE)), 1e-9)


def test_a_matrix_file_is_matched_by_name(here):
    Path("m.csv").write_text(",C,X,a,B\nB,30%,0,0.6,1\nX,0,1\nA,-0.2,0,1\nC,1\n")
    near(deal(**THREE, copula={"matrix": "m.csv"}).copula.parameters["matrix"], MATRIX, 1e-15)
    Path("m.csv").write_text(",A,B\nA,1,0\nB,0,1\n")
    with pytest.raises(cdoprice.DealError, match=r"m\.csv: has no row for C"):
        deal(**THREE, copula={"matrix": "m.csv"})


@pytest.mark.parametrize(
    "copula, words",
    [
        (
            {"matrix": [[1, 0.9, -0.9], [0.9, 1, 0.9], [-0.9, 0.9, 1]]},
            "smallest eigenvalue is -0.8",
        ),
        ({"matrix": [[1, 0.1, 0], [0.2, 1, 0], [0, 0, 1]]}, "not symmetric"),
        ({"matrix": [[1, 0, 0], [0, 0.5, 0], [0, 0, 1]]}, "row 2 has 0.5"),
        ({"matrix": [[1, 0], [0, 1]]}, "3 names"),
        ({"matrix": MATRIX, "correlation": 0.3}, "only one of"),
        ({"type": "random-loadings", "loadings": [1.2, 1], "threshold": 0}, "variance"),
        ({"type": "random-loadings", "loadings": [0.5], "threshold": 0}, "expected two"),
    ],
)
def test_bad_copulas(copula, words):
    with pytest.raises(cdoprice.DealError, match=words):
        deal(**THREE, copula=copula)


def test_a_surface_is_linear_in_time_and_flat_outside():
    surface = {
        "type": "base-correlation",
        "correlations": {"2Y": {0.03: 0.2}, 6: {0.03: 0.4, 0.1: 0.6}},
    }
    for years, skew in {
        1: {0.03: 0.2},
        3: {0.03: 0.25, 0.1: 0.3},
        9: {0.03: 0.4, 0.1: 0.6},
    }.items():
        flat = {"type": "base-correlation", "correlations": skew}
        near(
            spreads(deal(maturity=years, copula=surface)),
            spreads(deal(maturity=years, copula=flat)),
            1e-9,
        )


@pytest.mark.parametrize("rule", ["tlp", "atm", "probability"])
def test_mapping_rules(rule):
    surface = {3: {0.03: 0.2, 0.07: 0.3}, 7: {0.03: 0.4, 0.07: 0.5}}
    index = deal(companies=100, copula={"type": "base-correlation", "correlations": surface})

    def mapped(**pool):
        copula = {"type": "base-correlation", "index": index, "mapping": rule}
        return cdoprice.price(deal(companies=100, copula=copula, **pool)).copula.parameters[
            "correlations"
        ][5]

    near(list(mapped().items()), [(0.03, 0.3), (0.07, 0.4)], 1e-6)
    # Half the loss on each default halves every loss, and so every strike.
    near(list(mapped(recovery=0.7).items()), [(0.015, 0.3), (0.035, 0.4)], 1e-6)

    def measure(strike, intensity):
        law = cdoprice.loss_distribution(deal(companies=100, intensity=intensity))
        below = ((strike - law.losses) / 0.006 + 0.5).clip(0, 1)
        share = np.minimum(law.losses, strike) / law.expected_loss
        return {"tlp": share, "atm": 0 * share + strike / law.expected_loss, "probability": below}[
            rule
        ] @ law.probabilities

    near(measure(min(mapped(intensity=0.02)), 0.02), measure(0.03, 0.01), 1e-5)


def test_an_approximation_warns_outside_its_range():
    mixed = deal(intensity=[0.005] * 120 + [0.8] * 5, tranches=[0, 0.03])
    stein, exact = (cdoprice.price(mixed, method) for method in ("stein", "exact"))
    near([column(stein)[0], column(exact)[0]], [5615, 5751], 1)
    (warning,) = [text for text in stein.warnings if "outside the range of stein" in text]
    near(float(re.search(r"about (\S+) bp", warning)[1]), 5615 - 5751, 0, 0.5)


@pytest.mark.once
@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    "method",
    ["stein", "gauss", "poisson", "normal", "hipp1", "gram-charlier", "saddlepoint1", "lhp"],
)
def test_no_approximation_is_far_off_in_silence(method, seed):
    rng = np.random.default_rng(seed)
    drawn = deal(rng.uniform(0.05, 0.6), intensity=rng.lognormal(-4.5, 1.5, 60), frequency=1)
    result, exact = cdoprice.price(drawn, method), spreads(drawn)
    excess = (np.abs(column(result) - exact) / np.maximum(1, 0.005 * exact)).max()
    warned = any("outside the range" in warning for warning in result.warnings)
    assert warned if excess > 2 else not warned or excess > 0.4


def test_compare_skips_a_default_method_that_does_not_apply():
    changes = ["--set", "portfolio.recovery_model=krekel", "--set", "frequency=1"]
    found = cli_json("compare", CONFIGS / "deal.yaml", *changes)
    assert [r["method"] for r in found["results"]] == ["stein", "exact"] and "hipp3" in found[
        "skipped"
    ]
    refusal = cli("price", CONFIGS / "deal.yaml", *changes, "-m", "fft", status=1).stderr
    assert "cannot take a recovery_model; use exact" in refusal

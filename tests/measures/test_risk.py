"""Sensitivities against central differences of ``price``."""

import numpy as np
import pytest
from helpers import COPULAS, column, deal, near
from scipy.special import ndtr, ndtri

import cdoprice

RNG = np.random.default_rng(5)
UNEVEN = {
    "intensity": RNG.uniform(0.005, 0.05, 12),
    "nominal": RNG.integers(1, 5, 12) * 1.0,
    "recovery": RNG.choice([0.2, 0.4, 0.5], 12),
    "tranches": [0, 0.0517, 0.1283, 0.2541, 1],
    "frequency": 1,
}
WORTH = 0.01e-4 * 4.5  # The default tolerance_bp, as a value over five years.
BASE = {"type": "base-correlation", "correlations": {0.05: 0.2, 0.25: 0.4}}


class Case:
    """Values at the spreads that the unmoved deal pays."""

    def __init__(self, method=None, **keys):
        self.keys, self.method = keys, method
        self.risk = cdoprice.risk(deal(**keys), method)
        self.running = (
            np.array([c.running_bp or c.break_even_bp for c in self.risk.contracts]) / 1e4
        )

    def priced(self, **changes):
        return cdoprice.price(deal(**{**self.keys, **changes}, tolerance_bp=1e-3), self.method)

    def value(self, **changes):
        result = self.priced(**changes)
        return column(result, "default_leg") - self.running * column(result, "premium_leg")

    def slope(self, key, moved, step):
        return (self.value(**{key: moved(step)}) - self.value(**{key: moved(-step)})) / (2 * step)

    def check_name(self, name, key="intensity", relative=1e-3):
        given = np.array(self.keys[key], float)
        one = (np.arange(len(given)) == name).reshape(-1, *[1] * (given.ndim - 1))
        step, unit, field = (
            (1e-5, 1e-4, "intensity_delta") if key == "intensity" else (0.1, 1, "spread_delta")
        )
        expected = unit * self.slope(key, lambda h: given + h * one, step)
        near(column(self.risk, field)[:, name], expected, 1e-5 * np.abs(expected).max(), relative)

    def check_jump(self, name):
        after = self.priced(defaulted={name + 1: self.keys["recovery"][name]})
        nominal = self.keys["nominal"]
        loss = nominal[name] * (1 - self.keys["recovery"][name]) / nominal.sum()
        paid = [np.clip((loss - t.attach) / (t.detach - t.attach), 0, 1) for t in after.tranches]
        paid += [loss * len(nominal) * (basket.rank == 1) for basket in after.baskets]
        value = column(after, "default_leg") - self.running * column(after, "premium_leg")
        near(column(self.risk, "jump_to_default")[:, name], paid + value - self.value(), WORTH)

    def check_market(self):
        recovery, rate = np.array(self.keys["recovery"]), self.keys.get("rate", 0.04)
        expected = 0.01 * self.slope("recovery", lambda h: recovery + h, 1e-4)
        near(column(self.risk, "recovery_delta"), expected, 1e-8, 1e-3)
        near(
            column(self.risk, "rate_delta"),
            1e-4 * self.slope("rate", lambda h: rate + h, 1e-4),
            1e-12,
            1e-3,
        )

    def check_strength(self, key):
        copula = self.keys["copula"]

        def moved(h):
            if key == "correlations":
                return {**copula, key: {point: c + h for point, c in copula[key].items()}}
            if key == "loadings":
                return {**copula, key: np.sqrt(np.square(copula[key]) + h)}
            return {**copula, key: copula[key] + h}

        near(
            column(self.risk, "correlation_delta"),
            0.01 * self.slope("copula", moved, 5e-4),
            1e-8,
            1e-3,
        )


@pytest.mark.parametrize("kind", [*COPULAS, "base"])
def test_uneven_pool_under_each_copula(kind):
    case = Case(**UNEVEN, copula=COPULAS.get(kind, BASE))
    for name in (0, 7):
        case.check_name(name)
        case.check_jump(name)
    case.check_market()
    if kind == "implied":
        assert case.risk.tranches[0].correlation_delta is None
    else:
        keys = {"clayton": "theta", "base": "correlations", "random-loadings": "loadings"}
        case.check_strength(keys.get(kind, "correlation"))


def custom(p, u):
    return ndtr((ndtri(p) - 0.6 * ndtri(u)) / 0.8)


@pytest.mark.once
@pytest.mark.parametrize(
    "keys",
    [
        {"nominal": RNG.uniform(1, 3, 12)},
        {"amortise": True, "tranches": [0, 0.1283, 0.7541, 0.9013, 1]},
        {"legs": "continuous", "maturity": 2},
        {"valuation_date": "2026-11-17", "frequency": 4, "maturity": "2Y"},
        {"copula": {"loading": RNG.uniform(-0.5, 0.9, 12)}},
        {"copula": {"correlation": 0.995}},
        {"copula": {"correlation": 1}},
        {"copula": {"correlation": 0}},
        {"copula": custom},
        {"baskets": [1, 2, 4]},
        {"tranches": [{"attach": 0.02, "detach": 0.1283, "running_bp": 100, "upfront": 0.2}]},
    ],
    ids=lambda keys: "-".join(keys),
)
def test_other_terms(keys):
    case = Case(**{**UNEVEN, **keys})
    riskiest = int(UNEVEN["intensity"].argmax())
    case.check_name(riskiest)
    case.check_jump(riskiest)
    case.check_market()


@pytest.mark.once
def test_a_pool_off_the_lattice():
    pool = {"intensity": RNG.uniform(0.005, 0.03, 60), "nominal": RNG.uniform(1, 2, 60)}
    case = Case(**pool, recovery=RNG.uniform(0.3, 0.5, 60), frequency=1, copula=COPULAS["gaussian"])
    case.check_name(3)
    case.check_jump(3)
    case.check_market()
    case.check_strength("correlation")


def test_random_recovery():
    case = Case(**{**UNEVEN, "recovery": {"beta": [0.4, 0.2]}, "maturity": 2})
    case.check_name(2)
    expected = 0.01 * case.slope("recovery", lambda h: {"beta": [0.4 + h, 0.2]}, 2e-3)
    near(column(case.risk, "recovery_delta"), expected, relative=1e-3)


@pytest.mark.parametrize(
    "more", [{}, {"valuation_date": "2026-11-17", "frequency": 4}, {"baskets": [2]}]
)
def test_spread_deltas_and_requoting(more):
    quotes = np.outer(RNG.uniform(40, 300, 12), [0.7, 1])
    case = Case(**{**UNEVEN, "intensity": None, "spread_bp": quotes, "tenors": [3, 5], **more})
    case.check_name(4, "spread_bp")
    case.check_market()


def test_a_name_with_no_intensity_still_has_a_delta():
    intensity = np.append(0, UNEVEN["intensity"][1:])
    case = Case(**{**UNEVEN, "intensity": intensity}, copula={"correlation": 0})
    moved = case.value(intensity=intensity + 1e-6 * (intensity == 0))
    near(column(case.risk, "intensity_delta")[:, 0], 100 * (moved - case.value()), relative=1e-3)


@pytest.mark.parametrize("nominal", [1, RNG.uniform(1, 2, 100)])
def test_steins_leave_one_out_is_near_exact(nominal):
    pool = deal(intensity=np.linspace(0.003, 0.03, 100), nominal=nominal, frequency=1)
    stein, exact = cdoprice.risk(pool, "stein"), cdoprice.risk(pool)
    assert stein.method == "stein"
    for field in ("intensity_delta", "jump_to_default", "correlation_delta", "recovery_delta"):
        near(column(stein, field), column(exact, field), relative=0.03)


def test_hedge_ratios_add_up_to_the_index():
    result = cdoprice.risk(deal(**{**UNEVEN, "tranches": [0, 1]}))
    near(result.tranches[0].hedge_ratio, 1, 1e-12)
    par = result.tranches[0].break_even_bp
    tranches = [{"attach": a, "detach": d, "running_bp": par} for a, d in ((0, 0.1), (0.1, 1))]
    near(
        column(cdoprice.risk(deal(**{**UNEVEN, "tranches": tranches})), "hedge_ratio") @ [0.1, 0.9],
        1,
        1e-9,
    )


@pytest.mark.once
@pytest.mark.parametrize("recovery", [0.4, {"beta": [0.4, 0.25]}])
def test_a_correlation_of_one_is_the_limit(recovery):
    pool = {"companies": 10, "recovery": recovery, "tranches": [0, 0.05, 0.2, 1], "frequency": 0.4}
    limit, close = (cdoprice.risk(deal(correlation, **pool)) for correlation in (1, 0.9998))
    for field in ("intensity_delta", "jump_to_default", "hedge_ratio"):
        near(column(limit, field), column(close, field), 1e-3 * column(close, field).max(), 0.05)


def test_a_tranche_that_is_gone_has_no_risk():
    points = [0, 0.013, 0.07, 0.19, 1]
    result = cdoprice.risk(deal(companies=3, defaulted={"3": 0.3}, tranches=points))
    for field in ("break_even_bp", "intensity_delta", "jump_to_default", "rate_delta"):
        near(column(result, field)[:3], 0, 1e-12)


def test_a_method_without_a_backward_pass_gives_way_and_says_so():
    result = cdoprice.risk(deal(companies=10), "hipp3")
    assert result.method == "exact" and any("hipp3" in note for note in result.warnings)


@pytest.mark.slow
@pytest.mark.once
@pytest.mark.parametrize("model", ["krekel", {"type": "markdown", "floor": 0.1}])
@pytest.mark.parametrize(
    "copula", [COPULAS["gaussian"], BASE, {"type": "gaussian", "correlation": 1}]
)
def test_recovery_models(model, copula):
    keys = {
        **UNEVEN,
        "recovery": np.linspace(0.22, 0.53, 12),
        "tranches": [0, 0.0517, 0.2541, 0.8, 1],
    }
    case = Case(**keys, recovery_model=model, copula=copula, amortise=True)
    case.check_jump(3)
    if copula.get("correlation") != 1:
        case.check_name(3, relative=3e-3)
        case.check_strength("correlation" if "correlation" in copula else "correlations")
        expected = 0.01 * case.slope("recovery", lambda h: keys["recovery"] + h, 2e-3)
        near(column(case.risk, "recovery_delta"), expected, 2e-6, 3e-3)


@pytest.mark.parametrize("top", [0.4, 0.999])
def test_correlation_delta_by_strike(top):
    skew = {0.05: 0.2, 0.1: 0.3, 0.25: top}
    case = Case(**UNEVEN, copula={**BASE, "correlations": skew})
    by_strike = [t.correlation_delta_by_strike for t in case.risk.tranches]
    for strike in skew:

        def moved(h, strike=strike):
            return {**BASE, "correlations": skew | {strike: skew[strike] + h}}

        near(
            [own[strike] for own in by_strike], 0.01 * case.slope("copula", moved, 1e-4), 1e-7, 5e-3
        )

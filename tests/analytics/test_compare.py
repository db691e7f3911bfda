"""What ``compare`` adds to a price: the method's own time, stein's laws, and sweeps."""

import csv
import io
import re

import numpy as np
import pytest
from helpers import CONFIGS, COPULAS, cli, cli_json, column, deal, near, spreads
from scipy import integrate, stats

import cdoprice
from cdoprice.analytics import method_time
from cdoprice.engines import method_class
from cdoprice.numerics.quadrature.rule import Rule
from cdoprice.pricing.valuation import value
from cdoprice.resolve.deal import resolve_deal

DEFAULTED = -np.expm1(-0.02 * 5)
SWEEP = ("compare", "--sweep", "copula.correlation=0.1:0.5:0.4", "--methods", "stein,lhp,exact")


def poisson_share(**keys):
    result = cdoprice.compare(deal(companies=100, intensity=0.02, **keys), "stein").results[0]
    near(sum(result.law_shares.values()), 1, 1e-12)
    return result.law_shares["poisson"]


def vasicek(correlation, fraction, barrier=None):
    """The chance that the conditional default probability is at most this fraction."""
    barrier = stats.norm.ppf(DEFAULTED) if barrier is None else barrier
    score = (1 - correlation) ** 0.5 * stats.norm.ppf(fraction) - barrier
    return stats.norm.cdf(score / correlation**0.5)


@pytest.mark.parametrize("correlation", [0.01, 0.3, 0.9])
@pytest.mark.parametrize("threshold", [2, 15, 60])
def test_the_poisson_share_is_vasiceks_distribution(correlation, threshold):
    share = poisson_share(correlation=correlation, stein_threshold=threshold)
    near(share, vasicek(correlation, threshold / 100), 2e-4)


def test_the_poisson_share_under_other_copulas():
    frailty = -np.log(0.15) / (DEFAULTED**-0.4 - 1)
    near(poisson_share(copula=COPULAS["clayton"]), stats.gamma.sf(frailty, 1 / 0.4), 2e-4)
    barrier = stats.t.ppf(DEFAULTED, 6)
    student, _ = integrate.quad(
        lambda w: stats.chi2.pdf(w, 6) * vasicek(0.25, 0.15, barrier * (w / 6) ** 0.5), 0, np.inf
    )
    near(poisson_share(copula=COPULAS["student"]), student, 2e-4)


def test_pools_on_which_stein_uses_one_law():
    assert poisson_share(nominal=np.linspace(1, 2, 100)) == 0
    assert poisson_share(recovery_model="markdown") == 0
    assert poisson_share(stein_threshold=100) == 1
    near(poisson_share(correlation=0), 1, 1e-9)
    near(poisson_share(correlation=0, stein_threshold=9), 0, 1e-9)


def test_the_methods_time_counts_the_engine_and_not_the_copula(monkeypatch):
    resolved = resolve_deal(deal(), "exact")
    valuations = value(resolved.contracts, resolved.market, resolved.model)
    clock = [0.0]

    def charge(owner, name, seconds):
        original = getattr(owner, name)

        def charged(*arguments):
            clock[0] += seconds
            return original(*arguments)

        monkeypatch.setattr(owner, name, charged)

    charge(method_class("exact").__base__, "__call__", 1)
    charge(Rule, "probabilities", 1000)
    monkeypatch.setattr(method_time, "perf_counter", lambda: clock[0])
    assert method_time.conditional_seconds(valuations) == clock[0] % 1000 > 0


def test_a_disturbed_timing_does_not_put_the_step_above_the_whole(monkeypatch):
    monkeypatch.setattr("cdoprice.analytics.compare.conditional_seconds", lambda _: 1e6)
    (result,) = cdoprice.compare(deal(), "exact").results
    assert result.method_seconds == result.seconds


@pytest.mark.once
def test_the_methods_time_is_in_every_format(here):
    assert cdoprice.price(deal()).method_seconds is None
    methods = ("--methods", "stein,exact,mc", "--set", "paths=1000")
    stein, exact, simulated = cli_json("compare", *methods)["results"]
    assert stein["method_seconds"] > 0 < exact["method_seconds"] and "law_shares" not in exact
    assert simulated["method_seconds"] == simulated["seconds"]
    header = cli("compare", *methods, "--format", "csv").stdout.splitlines()[0]
    assert header.endswith(
        ",maturity,method_seconds,poisson_share,gauss_share,average_life,error_noise_bp"
    )
    shown = cli("compare", *methods).stdout
    assert "alone ms" in shown and "Poisson law on 100.0% of the factor" in shown


@pytest.mark.once
def test_a_sweep_compares_at_each_value(here):
    swept = cli_json(*SWEEP)
    assert list(swept) == ["sweep", "values", "results"] and swept["values"] == [0.1, 0.5]
    key = swept["sweep"]
    deals = {c: cdoprice.load_deal(CONFIGS / "nsp.yaml", {key: c}) for c in swept["values"]}
    in_python = cdoprice.compare(deals, "stein,lhp,exact", sweep=key)
    assert list(in_python.to_dict()) == list(swept) and in_python.rows()[-1][key] == 0.5
    for place, each in enumerate(deals.values()):
        errors = spreads(each, "lhp") - spreads(each, "exact")
        near([t["error_bp"] for t in swept["results"][place]["results"][1]["tranches"]], errors)
        near(column(in_python.results[place].results[1], "error_bp"), errors)
    rows = list(csv.DictReader(io.StringIO(cli(*SWEEP, "--format", "csv").stdout)))
    assert [row[key] for row in rows] == ["0.1"] * 12 + ["0.5"] * 12
    shown = cli(*SWEEP)
    assert f"{abs(errors).max():.3f}" in shown.stdout
    assert max(map(len, shown.stdout.splitlines())) <= 80
    assert "at copula.correlation=0.5: this deal is outside the range of lhp" in shown.stderr


def test_a_sweep_needs_its_name_and_its_deals():
    with pytest.raises(cdoprice.DealError, match="name what varies"):
        cdoprice.compare({0.1: deal()})
    for deals in (deal(), {}, {"low": deal()}):
        with pytest.raises(cdoprice.DealError, match="a deal for each value"):
            cdoprice.compare(deals, sweep="rate")


@pytest.mark.slow
@pytest.mark.once
def test_the_plots_have_their_methods_and_numbers(here):
    def texts(svg):
        return re.findall(r"<!-- (.*?) -->", svg)

    cli(*SWEEP, "--plot", "sweep.svg")
    assert {"stein", "lhp", "copula.correlation"} <= set(texts((here / "sweep.svg").read_text()))
    cli("compare", "--methods", "stein,gauss", "--plot", "times.svg")
    time_axes = (here / "times.svg").read_text().split('id="matplotlib.axis_')[1::2]
    assert [sum(text[0].isdigit() for text in texts(axis)) >= 2 for axis in time_axes] == [True] * 2

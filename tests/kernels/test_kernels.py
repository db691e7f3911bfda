"""Each compiled kernel, at each instruction set, against its NumPy twin; twins against sums."""

import itertools

import numpy as np
import pytest
from scipy.special import stdtr

from cdoprice.engines.exact.halves import Halves
from cdoprice.engines.hipp import expand_series
from cdoprice.engines.shared.states import spread_on_lattice, states_on_unit
from cdoprice.kernels import twins
from cdoprice.kernels.arrays import GUMBEL_LINK, NORMAL_LINK, Grid, Moves, PayoffScales
from cdoprice.market.exposures import Exposures
from cdoprice.numerics.laws import student_law

pytestmark = pytest.mark.once
close = np.testing.assert_allclose


def int32(values):
    return np.array(values, dtype=np.int32)


def chances(rng, panels, names):
    p = rng.random((panels, names, 8)) ** 3
    p[0] = rng.choice([0.0, 1.0, 0.5, 1 - 1e-12], (names, 1))
    p[1] = 1 - p[1] ** 4
    return p


def lattice_moves(rng, names, size, taps):
    counts = rng.choice(taps, names)
    starts = rng.integers(0, 4, names) if len(taps) > 1 else np.sort(rng.integers(1, 3, names))
    shift = np.concatenate([s + np.arange(n) for s, n in zip(starts, counts, strict=True)])
    weight = np.concatenate([rng.dirichlet(np.ones(n)) for n in counts])
    first = int32([0, *np.cumsum(counts)])
    return Moves(first, int32(np.minimum(shift, size)), weight, np.empty((0, size), np.int32))


def mapped_moves(rng, names):
    losses = np.array([3, 7, 11])
    states = np.unique([losses @ c for c in itertools.product(range(14), repeat=3)])
    states = states[states < 40]
    maps = int32(np.searchsorted(states, states + losses[:, None]))
    return Moves(int32(range(names + 1)), int32(rng.integers(0, 3, names)), np.ones(names), maps)


def all_moves(rng, names):
    sizes = (1, 3, 30, 400)
    kinds = ([1], [1, 2, 4], [4, 9])
    lattices = [lattice_moves(rng, names, size, taps) for size in sizes for taps in kinds]
    return [*lattices, mapped_moves(rng, names)]


def test_normal_law(native):
    y = np.concatenate([np.linspace(-12.9, 9, 4001), [-1e300, 1e300]])
    close(native.normal_cdf(y), twins.normal_cdf(y), rtol=1e-9, atol=0)
    close(native.normal_cdf(y), twins.normal_cdf(y), rtol=0, atol=1e-13)
    p = np.concatenate([np.logspace(-25, 0, 1003), 1 - np.logspace(-16, 0, 100)])
    close(native.normal_quantile(p), twins.normal_quantile(p), rtol=1e-10, atol=1e-12)


@pytest.mark.parametrize("link", [NORMAL_LINK, GUMBEL_LINK, student_law(4).link])
@pytest.mark.parametrize("shared", [False, True])
def test_conditional_and_plan(native, rng, link, shared):
    level, slope = rng.normal(size=(3, 21)), rng.normal(size=21)
    slope[:] = 0.7 if shared else slope
    x = rng.normal(size=(5, 8)) * np.array([0.1, 1, 3, 100, 1e12])[:, None]
    given = (link, level, slope, int32([0, 2, 1, 1, 0]), rng.random(5) + 0.5, x)
    for density in (False, True):
        close(native.conditional(*given, density), twins.conditional(*given, density), atol=1e-13)
    for law in (np.empty((3, 0)), student_law(3).quantiles.knots):
        pool = (int32(rng.integers(1, 4, 21)), rng.random(21) / 40)
        wanted = (10.0 ** -np.arange(4, 9), PayoffScales(0.2, 30, 0.025, 0.01))
        arguments = (*given[:5], law, *pool, *wanted)
        close(native.plan(*arguments), twins.plan(*arguments), rtol=1e-4)


@pytest.mark.parametrize("density", [False, True])
def test_grouped_conditional(native, rng, density):
    names = rng.normal(size=(3, 21)), rng.normal(size=21), int32(rng.integers(4, size=21))
    x = rng.normal(size=(5, 4, 8)) * np.array([0.1, 1, 3, 100, 1e12])[:, None, None]
    given = (*names, int32([0, 2, 1, 1, 0]), rng.random((5, 8)) + 0.5, x, density)
    close(native.grouped_conditional(*given), twins.grouped_conditional(*given), atol=1e-13)


def test_spline(native, rng):
    knots, z = student_law(3).quantiles.knots, rng.normal(size=(40, 8)) * 4
    close(native.spline(knots, z), twins.spline(knots, z), rtol=1e-10)


def test_tabulated_law_is_students():
    y = np.sinh(np.linspace(-12, 12, 999))
    for dof in (1, 2.5, 4, 30):
        close(student_law(dof).cdf(y), stdtr(dof, y), rtol=0, atol=1e-8)


def test_panel_sums(native, rng):
    given = rng.random((5, 3, 8)), rng.random((5, 8))
    close(native.panel_sums(*given), twins.panel_sums(*given), rtol=1e-14)


def test_trapezoid(native):
    grid = Grid(np.array([-5.0, -2.0, 1.0]), np.array([0.6, 0.01, 0.2]), int32([2, 3, 1]))
    ours = native.trapezoid(grid, int32([0, 2]))
    for part, twin in zip(ours, twins.trapezoid(grid, int32([0, 2])), strict=True):
        close(part, twin, atol=1e-13)
    close(np.bincount(ours[1], ours[3].sum(axis=1)), 1, rtol=1e-12)


@pytest.mark.parametrize("names", [1, 40, 3000])
@pytest.mark.parametrize("unit, threshold", [(0, 15), (0.5, 15), (0.5, np.inf)])
def test_moments_and_closed_forms(native, rng, names, unit, threshold):
    p, coefficients = chances(rng, 4, names), rng.random((names, 6))
    close(native.moments(p, coefficients), twins.moments(p, coefficients), atol=1e-10)
    by_power = rng.random((names, 6, 6))
    close(native.power_sums(p, by_power), twins.power_sums(p, by_power), rtol=1e-12)
    ours, theirs = np.zeros((2, 2, 3, 2, names))
    given = p, by_power, rng.random((4, 2, 6, 8)), rng.random((3, *p.shape)), int32([0, 1, 1, 0])
    native.power_slopes(*given, ours)
    twins.power_slopes(*given, theirs)
    close(ours, theirs, rtol=1e-12)
    sums = twins.moments(p, np.tile([0.5, 0, 0.25, 0, 0, 0.125], (names, 1)))
    given = (sums, np.array([-0.01, 0.004, 0.1, 0.125, 0.45]) * names, unit, threshold)
    close(native.corrected(*given), twins.corrected(*given), atol=1e-11 * names)


@pytest.mark.parametrize("names", [1, 7, 60])
def test_recursion(native, rng, names):
    p = chances(rng, 3, names)
    for moves in all_moves(rng, names):
        for counts in (np.ones(names), [20, *rng.integers(1, 4, names - 1)]):
            given = (p, int32(counts), moves)
            close(native.recursion(*given), twins.recursion(*given), atol=1e-13)


@pytest.mark.parametrize("names", [1, 7, 60])
def test_adjoint(native, rng, names):
    p = chances(rng, 3, names)
    for moves in all_moves(rng, names):
        payoffs = np.maximum(np.array([[0.3], [1.0]]) * moves.size - np.arange(moves.size), 0)
        given = (p, moves, payoffs, rng.random((2, *p.shape)), int32([1, 0, 1]))
        for probe in (None, rng.random(len(moves.shift))):
            ours, twin = np.zeros((2, 2, 2, 2, names))
            native.adjoint(*given, ours, probe)
            twins.adjoint(*given, twin, probe)
            close(ours, twin, atol=1e-9)


def test_adjoint_twin_is_the_difference_of_two_recursions(rng):
    p, moves = chances(rng, 2, 6), lattice_moves(rng, 6, 9, [1, 2, 4])
    payoffs, out = rng.random((2, 9)), np.zeros((1, 1, 2, 6))
    twins.adjoint(p, moves, payoffs, np.ones((1, *p.shape)), int32([0, 0]), out)
    for name in range(6):
        laws = []
        for pinned in (1, 0):
            held = p.copy()
            held[:, name] = pinned
            laws.append(twins.recursion(held, int32([1] * 6), moves).sum(axis=(0, 2)))
        close(out[0, 0, :, name], payoffs @ (laws[0] - laws[1]), atol=1e-12)


def test_panjer(native, rng):
    exponent = np.zeros((2, 1500, 8))
    exponent[:, [1, 3]] = rng.random((2, 2, 8)) * np.array([3, 500])[:, None, None]
    exponent[:, 0] = -exponent.sum(axis=1)
    close(native.panjer(exponent, int32([1, 3])), twins.panjer(exponent, int32([1, 3])), atol=1e-13)


def test_binding_refuses_a_wrong_shape(native):
    with pytest.raises(ValueError, match="wrong type or shape"):
        native.moments(np.zeros((1, 3, 8)), np.zeros((4, 6)))


@pytest.mark.parametrize("kinds, names", [(1, 9), (2, 30), (5, 40), (11, 11)])
def test_halves(native, rng, kinds, names):
    pool = Exposures(
        np.sort(rng.uniform(0.01, 0.04, kinds)[np.arange(names) % kinds]), np.ones(names)
    )
    strikes, p = np.array([0.004, 0.05, 0.13]), chances(rng, 3, names)
    tree = Halves(pool, strikes, None)._tree
    given = (p, int32(rng.integers(1, 3, names)), tree, strikes)
    close(native.halves(*given), twins.halves(*given), atol=1e-14)
    given = (p, tree, strikes, rng.random((2, *p.shape)), int32([1, 0, 1]))
    ours, twin = np.zeros((2, 2, 2, 3, names))
    native.halves_adjoint(*given, ours)
    twins.halves_adjoint(*given, twin)
    close(ours, twin, atol=1e-13)


def test_survival_legs(native, rng):
    known, unknown, x = rng.random((7, 3)) ** 6 * 30, rng.random((7, 3)), rng.random(7) ** 6
    steps = rng.random((12, 5)) * [0.25, 0.01, 1, 1, 1]
    rest = int32(np.arange(12) // 4), steps
    found = native.survival_legs(known, unknown, x, *rest)
    close(found, twins.survival_legs(known, unknown, x, *rest), rtol=1e-10, atol=1e-14)
    up, down = (twins.survival_legs(known, unknown, x + h, *rest)[:2] for h in (1e-5, -1e-5))
    close(found[2:], (up - down) / 2e-5, atol=1e-7)


@pytest.mark.parametrize("cubic", [True, False])
@pytest.mark.parametrize("names, size", [(1, 3), (7, 40), (30, 25)])
def test_outcomes(native, rng, cubic, names, size):
    chance = chances(rng, 3, names)[:, :, None] * np.array([0.25, 0.75])[:, None]
    place = rng.uniform(0, 7, chance.shape) ** 2 / 7
    place[0], place[1, 0] = place[0].round(), 1e9
    given = (chance, place, cubic)
    counts = int32(rng.integers(1, 3, names))
    close(native.outcomes(*given, counts, size), twins.outcomes(*given, counts, size), atol=1e-12)
    probes = rng.uniform(0, 9, (3, names, 3, 8))
    probes[:, :, 0] = 0
    payoffs = np.maximum(np.array([[size / 3], [size]]) - np.arange(size), 0)
    close(
        native.outcome_values(*given, probes, payoffs),
        twins.outcome_values(*given, probes, payoffs),
        atol=1e-10,
    )


@pytest.mark.parametrize("scatter", [0, 0.1])
def test_count_puts(native, rng, scatter):
    p, counts = chances(rng, 4, 20), int32(rng.integers(1, 4, 20))
    amount = rng.uniform(0.5, 1, (4, 1, 8)) * (1 + scatter * rng.uniform(-1, 1, p.shape))
    arguments = p, amount, counts, np.array([3.1, 7.0, 12.5])
    close(native.count_puts(*arguments), twins.count_puts(*arguments), atol=1e-9)


def test_outcomes_keep_three_moments(rng):
    chance, place = rng.random((1, 1, 2, 8)) / 2, rng.uniform(1, 6, (1, 1, 2, 8))
    law = twins.outcomes(chance, place, True, int32([1]), 10)[0]
    for power in (1, 2, 3):
        close(np.arange(10) ** power @ law, (chance * place**power).sum(axis=(0, 1, 2)))


@pytest.mark.parametrize("order", [1, 3, 6])
@pytest.mark.parametrize("losses", [[0.02], [0.02, 0.031, 0.004, 0.5]], ids=["equal", "spread"])
def test_hipp_exponent_is_the_series_term_by_term(native, rng, order, losses):
    pool = Exposures(np.repeat(losses, 3), np.ones(3 * len(losses)))
    states = states_on_unit(pool, 0.1, 0.02) if pool.unit else spread_on_lattice(pool, 0.1, 0.007)
    moves, p = states.moves, chances(rng, 3, len(pool.loss))
    counts, expected = int32(rng.integers(1, 4, len(pool.loss))), np.zeros((3, moves.size, 8))
    for name, (start, stop) in enumerate(itertools.pairwise(moves.first)):
        default = np.polynomial.Polynomial(
            np.bincount(moves.shift[start:stop], moves.weight[start:stop])
        )
        for j in range(1, order + 1):
            term = -((1 - default) ** j).coef[: moves.size, None] / j
            expected[:, : len(term)] += counts[name] * term * p[:, name, None] ** j
    series, jumps = expand_series(pool, moves, order)
    for backend in (native, twins):
        close(backend.hipp_exponent(p, counts, series, moves.size), expected, atol=1e-11)
    assert set(np.flatnonzero(expected.any(axis=(0, 2)))) <= {0, *jumps}


@pytest.mark.slow
@pytest.mark.parametrize("jumps", [[], [40], [1, 7, 8, 9, 30]])
@pytest.mark.parametrize("rate", [1e-6, 1, 300])
def test_panjer_with_long_jumps_and_an_early_end(native, rng, jumps, rate):
    exponent = np.zeros((2, 9001, 8))
    exponent[:, jumps] = rate * rng.uniform(0.3, 1, (2, len(jumps), 8))
    exponent[:, 0] = -exponent.sum(axis=1)
    close(native.panjer(exponent, int32(jumps)), twins.panjer(exponent, int32(jumps)), atol=1e-13)


def test_diverged(native, rng):
    p, strikes = rng.random((60, 4, 8)) * 0.7, np.array([0.1, 0.3])
    puts = strikes[:, None] * rng.uniform(-0.1, 0.8, (60, 2, 8))
    puts[:3, 0] = np.array([np.nan, np.inf, -np.inf])[:, None]
    arguments = (p, puts, strikes, np.outer([0.1, 0.01], np.ones(4)), 0.4, 1e-3 * strikes)
    flags = twins.diverged(*arguments)
    assert flags[:3].all()
    assert not flags[3:].all()
    assert (native.diverged(*arguments) == flags).all()


@pytest.mark.parametrize("kinds", [1, 3, 12])
def test_bucket_puts(native, rng, kinds):
    loss = rng.uniform(0.001, 0.05, kinds)[np.arange(12) % kinds]
    loss[-1] = 0.9
    counts, strikes = int32(rng.integers(1, 4, 12)), np.array([0.01, 0.1, 0.2])
    arguments = (chances(rng, 3, 12), counts, loss, strikes, 0.003, 69)
    close(native.bucket_puts(*arguments), twins.bucket_puts(*arguments), atol=1e-14)


def test_multiply_transforms(native, rng):
    angles = rng.uniform(0, 7, (9, 21))
    transforms = np.stack([np.cos(angles), np.sin(angles)], axis=2)
    arguments = (chances(rng, 3, 9), int32([1, 1, 2, 3, 1, 6, 1, 13, 1]), transforms)
    ours = rng.random((3, 2, 21, 8))
    twin = ours.copy()
    native.multiply_transforms(*arguments, ours)
    twins.multiply_transforms(*arguments, twin)
    close(ours, twin, atol=1e-13)


@pytest.mark.parametrize("sizes", [[1], [0.3, 0.7, 1], [0.01, 0.02, 1]])
def test_saddle_points(native, rng, sizes):
    loss, counts = np.repeat(sizes, 30 // len(sizes)).astype(float), int32(rng.integers(1, 3, 30))
    p = chances(rng, 4, 30)[1:]
    p[2] *= 1e-12
    arguments = (p, counts, loss, (counts @ loss) * np.array([0.003, 0.11, 0.63, 0.995]))
    close(native.saddle_points(*arguments), twins.saddle_points(*arguments), rtol=1e-6, atol=1e-7)

"""The compiled kernels. Each function allocates its result and calls C.

The function of the same name in ``twins`` has the same signature, and gives the formula.
"""

from importlib import import_module

import numpy as np

from cdoprice.kernels.arrays import (
    LANES,
    Flags,
    Floats,
    Grid,
    Ints,
    Link,
    Moves,
    PathBorrowers,
    PathLoans,
    PayoffScales,
    Series,
    Streams,
    Tree,
    Waterfall,
)

_c = import_module("cdoprice.kernels._native")
_packed = np.ascontiguousarray


def choose(vector_bits: int) -> str:
    """Use the widest instruction set that the processor has, up to a limit, and name it."""
    return str(_c.choose(vector_bits))


def normal_cdf(y: Floats) -> Floats:
    out = np.empty(y.shape)
    _c.normal_cdf(y.ravel(), out.ravel())
    return out


def normal_quantile(p: Floats) -> Floats:
    out = np.empty(p.shape)
    _c.normal_quantile(p.ravel(), out.ravel())
    return out


def spline(knots: Floats, z: Floats) -> Floats:
    out = np.empty((2, *z.shape))
    _c.spline(knots, z.ravel(), out.reshape(2, -1))
    return out


def conditional(
    link: Link,
    level: Floats,
    slope: Floats,
    date: Ints,
    scale: Floats,
    x: Floats,
    density: bool = False,
) -> Floats:
    out = np.empty((len(x), len(slope), LANES))
    _c.conditional(*link, level, slope, date, scale, x, density, out)
    return out


def grouped_conditional(
    level: Floats,
    slope: Floats,
    group: Ints,
    date: Ints,
    scale: Floats,
    x: Floats,
    density: bool = False,
) -> Floats:
    out = np.empty((len(x), len(slope), LANES))
    _c.grouped_conditional(level, slope, group, date, scale, x, density, out)
    return out


def plan(
    link: Link,
    level: Floats,
    slope: Floats,
    date: Ints,
    scale: Floats,
    law: Floats,
    count: Ints,
    loss: Floats,
    error: Floats,
    scales: PayoffScales,
) -> Grid:
    grid = Grid(np.empty(len(date)), np.empty(len(date)), np.empty(len(date), np.int32))
    _c.plan(*link, level, slope, date, scale, law, count, loss, error, *scales, *grid)
    return grid


def trapezoid(grid: Grid, probes: Ints) -> tuple[Ints, Ints, Floats, Floats]:
    panels = grid.panels.tolist()
    count = sum(panels) + sum([panels[row] + 1 for row in probes.tolist()])
    firsts, rows = np.empty(len(panels) + len(probes), np.int32), np.empty(count, np.int32)
    z, weights = np.empty((count, LANES)), np.empty((count, LANES))
    _c.trapezoid(*grid, probes, firsts, rows, z, weights)
    return firsts, rows, z, weights


def panel_sums(values: Floats, weights: Floats) -> Floats:
    out = np.empty(values.shape[:2])
    _c.panel_sums(_packed(values), _packed(weights), out)
    return out


def moments(p: Floats, coefficients: Floats) -> Floats:
    out = np.empty((len(p), 3, LANES))
    _c.moments(_packed(p), coefficients, out)
    return out


def pooled_moments(
    level: Floats, slope: float, date: Ints, scale: Floats, x: Floats, coefficients: Floats
) -> Floats:
    out = np.empty((len(x), 3, LANES))
    _c.pooled_moments(level, slope, date, scale, x, coefficients, out)
    return out


def next_terms(
    sums: Floats,
    strikes: Floats,
    threshold: float,
    cumulants: int,
    loss: float,
    unevenness: float,
    ripple: Floats,
) -> Floats:
    out = np.empty((len(sums), len(strikes), LANES))
    _c.next_terms(_packed(sums), strikes, threshold, cumulants, loss, unevenness, ripple, out)
    return out


def power_sums(p: Floats, coefficients: Floats) -> Floats:
    out = np.empty((len(p), 6, LANES))
    _c.power_sums(_packed(p), coefficients, out)
    return out


def power_slopes(
    p: Floats, coefficients: Floats, by_sum: Floats, mixes: Floats, date: Ints, out: Floats
) -> None:
    _c.power_slopes(_packed(p), coefficients, _packed(by_sum), _packed(mixes), date, out)


def corrected(sums: Floats, strikes: Floats, unit: float, threshold: float) -> Floats:
    out = np.empty((len(sums), len(strikes), LANES))
    _c.corrected(_packed(sums), strikes, unit, threshold, out)
    return out


def loan_cumulants(
    first: Ints,
    loading: Floats,
    threshold: Floats,
    amount: Floats,
    balance: Floats,
    z: Floats,
    scale: Floats,
) -> Floats:
    out = np.empty((threshold.shape[1], 2, 3, len(z)))
    _c.loan_cumulants(*map(_packed, (first, loading, threshold, amount, balance, z, scale)), out)
    return out


def sector_sums(table: Floats, place: Floats, scale_place: Floats) -> Floats:
    out = np.empty((len(place), table.shape[3]))
    _c.sector_sums(table, _packed(place), _packed(scale_place), out)
    return out


def draw_defaults(
    sector: Ints, loading: Floats, threshold: Floats, z: Floats, scale: Floats, streams: Streams
) -> tuple[Ints, Ints, Floats]:
    most, count = len(z) * len(loading), np.zeros(1, np.int32)
    point, borrower, uniform = np.empty(most, np.int32), np.empty(most, np.int32), np.empty(most)
    halves = _packed(streams).view(np.int32).reshape(-1, 2)
    arguments = map(_packed, (sector.astype(np.int32), loading, threshold, z, scale))
    _c.draw_defaults(*arguments, halves, point, borrower, uniform, count)
    return point[: count[0]], borrower[: count[0]], uniform[: count[0]]


def default_effects(
    point: Ints,
    borrower: Ints,
    time: Floats,
    first: Ints,
    terms: Floats,
    repaid_by: Ints,
    held_until: float,
    ends: Floats,
    points: int,
) -> Floats:
    out = np.empty((points, 3, len(ends)))
    _c.default_effects(point, borrower, time, first, terms, repaid_by, held_until, ends, out)
    return out


def controlled_gaps(
    sums: Floats,
    cumulants: Floats,
    strikes: Floats,
    call_weights: Floats,
    weights: Floats,
    order: int,
) -> Floats:
    out = np.empty((4, *call_weights.shape))
    _c.controlled_gaps(sums, cumulants, strikes, call_weights, _packed(weights), order, out)
    return out


def recursion(p: Floats, counts: Ints, moves: Moves) -> Floats:
    out = np.empty((len(p), moves.size, LANES))
    _c.recursion(_packed(p), counts, *moves, out)
    return out


def adjoint(
    p: Floats,
    moves: Moves,
    payoffs: Floats,
    mixes: Floats,
    date: Ints,
    out: Floats,
    probe: Floats | None = None,
) -> None:
    probe = np.empty(0) if probe is None else probe
    _c.adjoint(_packed(p), *moves, probe, _packed(payoffs), _packed(mixes), date, out)


def hipp_exponent(p: Floats, counts: Ints, series: Series, size: int) -> Floats:
    out = np.zeros((len(p), size, LANES))
    _c.hipp_exponent(_packed(p), counts, *series, out)
    return out


def panjer(exponent: Floats, jumps: Ints) -> Floats:
    out = np.empty(exponent.shape)
    _c.panjer(_packed(exponent), jumps, out)
    return out


def diverged(
    p: Floats, puts: Floats, strikes: Floats, raw_moments: Floats, worst: float, margins: Floats
) -> Flags:
    out = np.empty((len(p), LANES))
    _c.diverged(_packed(p), _packed(puts), strikes, raw_moments, worst, margins, out)
    return out > 0


def bucket_puts(
    p: Floats, counts: Ints, loss: Floats, strikes: Floats, step: float, buckets: int
) -> Floats:
    out = np.empty((len(p), len(strikes), LANES))
    _c.bucket_puts(_packed(p), counts, _packed(loss), strikes, step, buckets, out)
    return out


def multiply_transforms(p: Floats, counts: Ints, transforms: Floats, product: Floats) -> None:
    _c.multiply_transforms(_packed(p), counts, _packed(transforms), product)


def saddle_points(p: Floats, counts: Ints, loss: Floats, strikes: Floats) -> Floats:
    out = np.empty((4, len(p), len(strikes), LANES))
    _c.saddle_points(_packed(p), counts.astype(float), loss, strikes, out)
    return out


def halves(p: Floats, counts: Ints, tree: Tree, strikes: Floats) -> Floats:
    out = np.empty((len(p), len(strikes), LANES))
    _c.halves(_packed(p), counts, *tree, strikes, out)
    return out


def halves_adjoint(
    p: Floats, tree: Tree, strikes: Floats, mixes: Floats, date: Ints, out: Floats
) -> None:
    _c.halves_adjoint(_packed(p), *tree, strikes, _packed(mixes), date, out)


def survival_legs(known: Floats, unknown: Floats, x: Floats, piece: Ints, steps: Floats) -> Floats:
    out = np.empty((4, len(x)))
    _c.survival_legs(_packed(known), _packed(unknown), x, piece, steps, out)
    return out


def path_normals(seed: int, first: int, paths: int, factors: int) -> Floats:
    out = np.empty((factors, paths))
    _c.path_normals(seed, first, out)
    return out


def loan_paths(
    seed: int,
    first: int,
    factors: Floats,
    scale: Floats,
    borrowers: PathBorrowers,
    loans: PathLoans,
    waterfall: Waterfall,
    batches: int,
) -> Floats:
    out = np.zeros((2, len(waterfall.times), len(waterfall.points) + 1, batches))
    _c.loan_paths(seed, first, _packed(factors), scale, *borrowers, *loans, *waterfall, out)
    return out


def count_puts(p: Floats, amount: Floats, counts: Ints, strikes: Floats) -> Floats:
    out = np.empty((len(p), 2 * len(strikes), LANES))
    _c.count_puts(_packed(p), _packed(amount), counts, _packed(strikes), out)
    return out


def outcomes(chance: Floats, place: Floats, cubic: bool, counts: Ints, size: int) -> Floats:
    out = np.empty((len(chance), size, LANES))
    _c.outcomes(_packed(chance), _packed(place), cubic, counts, out)
    return out


def outcome_values(
    chance: Floats, place: Floats, cubic: bool, probes: Floats, payoffs: Floats
) -> Floats:
    out = np.empty((len(chance), len(payoffs), *probes.shape[1:3], 2, LANES))
    flat = out.reshape(*out.shape[:2], -1, LANES)
    _c.outcome_values(
        _packed(chance), _packed(place), cubic, _packed(probes), _packed(payoffs), flat
    )
    return out

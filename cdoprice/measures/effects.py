"""Find how much each name's default moves a base tranche's expected loss, ``E min(L, K)``.

L is the pool's loss and K a strike. F is a name's default probability, and p is that probability
given the factor. The sums run over the factor nodes that the price itself used.

Given the factor, ``E min(L, K)`` is linear in each name's p, with the name's *effect* as its
slope: El Karoui, Jiao and Kurtz (2008), equation (10). The effect times ``dp/dF`` is the name's
delta, times ``1 - p`` its jump to default, and times p's derivative in the correlation its part in
that delta.
"""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from cdoprice.engines.base import Estimate, LossQuery
from cdoprice.errors import DealError
from cdoprice.kernels.arrays import Floats
from cdoprice.kernels.threads import map_in_order
from cdoprice.numerics.quadrature.rule import Factor, Rule, check_work_limit

_CORRELATION_STEP = 1e-5
_BLOCK_WIDTH = 4


class Effects(NamedTuple):
    """The sensitivities of ``E min(L, K)`` to each name, and to the correlation.

    ``by_name`` is ``[2, row, strike, name]``: the derivative in F, and the jump on default.

    ``correlation_parameter`` is ``[row, strike]``, or None where the nodes cannot give it.
    ``sound`` is false where p jumps with the factor, and the nodes missed some of the derivative.
    """

    by_name: Floats
    correlation_parameter: Floats | None
    sound: bool


def effects_of(query: LossQuery, estimate: Estimate) -> Effects:
    """Return every name's effect on a query's values, summed on the estimate's own nodes."""
    engine, integral = estimate.engine, estimate.integral
    assert engine and integral
    check_work_limit(integral.nodes * engine.cost * (2 + len(query.strikes)))
    steps = any(rule.factor.has_steps for rule in integral.rules)
    moved = [] if steps else _moved_factors(query)
    shape = 2 + bool(moved), len(query.strikes), len(query.names)

    def sum_block(block: Rule) -> tuple[int, Floats, Floats]:
        """Return a block's first date, its effects by date, and its sums of ``dp/dF``."""
        dates, p = block.factor.dates[block.rows], block.probabilities()
        first, node_weights = int(dates.min()), np.empty((shape[0], *p.shape))
        weights = block.weights.repeat(p.shape[1], axis=0).reshape(p.shape)
        np.multiply(block.factor.slopes(block.rows, block.z), weights, out=node_weights[0])
        np.multiply(engine.jump_weights(p), weights, out=node_weights[1])
        if moved:
            up, down = (
                f.on_rows_of(block.factor).probabilities(block.rows, block.z) for f in moved
            )
            np.multiply(np.subtract(up, down, out=up), weights, out=node_weights[2])
        block_effects = np.zeros((dates.max() - first + 1, *shape))
        engine.add_effects(p, node_weights, dates - first, block_effects)
        block_mass = np.zeros((len(block_effects), shape[2]))
        if steps:
            np.add.at(block_mass, dates - first, node_weights[0].sum(axis=2))
        return first, block_effects, block_mass

    effects, mass = (
        np.zeros((len(query.default_probability), *shape)),
        np.zeros(query.default_probability.shape),
    )
    blocks = integral.blocks(_BLOCK_WIDTH * shape[2])
    for first, block_effects, block_mass in map_in_order(sum_block, blocks, query.settings.threads):
        effects[first : first + len(block_effects)] += block_effects
        mass[first : first + len(block_effects)] += block_mass
    correlation_parameter = effects[:, 2].sum(axis=2) / (2 * _CORRELATION_STEP) if moved else None
    # dp/dF averages to 1 over the factor, unless the nodes miss a step.
    return Effects(
        effects[:, :2].swapaxes(0, 1),
        correlation_parameter,
        not steps or bool(np.abs(mass - 1).max() < 1e-4),
    )


def _moved_factors(query: LossQuery) -> list[Factor]:
    """Return the factor at a little more correlation and a little less; none near its limits."""
    if query.copula.correlation_parameter:
        with suppress(DealError):
            for margin in (-300, 300):
                query.copula.bump_correlation(margin * _CORRELATION_STEP)
            moved = (query.copula.bump_correlation(sign * _CORRELATION_STEP) for sign in (1, -1))
            return [copula.factor(query.default_probability, query.names) for copula in moved]
    return []

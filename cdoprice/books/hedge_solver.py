"""Solve for the amounts of the quoted indices and tranches that flatten one market's risk."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cdoprice.books.hedge_instruments import Instrument, PointRisk, Surface, at_quoted_points
from cdoprice.kernels.arrays import Floats

_LEAST_CORRELATION01 = 1e-7
"""A tranche with less risk than this, per unit of notional, cannot hedge a correlation."""
_INDEPENDENT = 1e-3
"""The least share of a tranche's risk that the tranches before it must be unable to copy."""


class SolvedHedge(NamedTuple):
    """The protection to buy on each instrument, and the correlation risk that is then left."""

    notionals: list[tuple[Instrument, float]]
    correlation_left: PointRisk


def solve_hedge(
    index_cs01: Floats,
    correlation01: PointRisk,
    surface: Surface,
    indices: Sequence[Instrument],
    tranches: Sequence[Instrument],
) -> SolvedHedge:
    """Return the hedge of this CS01 by index quote, and this risk at the surface's points.

    An index has no correlation risk, so the joint system is triangular: the tranches cancel the
    correlation risk, and the indices cancel the CS01 of the book and of those tranches. With too
    few quotes, the tranches leave the least sum of squares.
    """
    risk = np.array(list(correlation01.values()))
    chosen, per_unit = _independent_tranches(tranches, surface, len(risk))
    amounts = np.linalg.lstsq(per_unit, -risk, rcond=None)[0] if chosen else np.zeros(0)
    notionals = list(zip(chosen, amounts.tolist(), strict=True))
    cs01 = index_cs01 + sum(amount * tranche.index_cs01 for tranche, amount in notionals)
    for tenor, index in enumerate(indices):
        if index.index_cs01[tenor]:
            notionals.append((index, float(-cs01[tenor] / index.index_cs01[tenor])))
    left = risk + per_unit @ amounts
    return SolvedHedge(notionals, dict(zip(correlation01, left.tolist(), strict=True)))


def _independent_tranches(
    tranches: Sequence[Instrument], surface: Surface, points: int
) -> tuple[list[Instrument], Floats]:
    """Return the tranches that each add a way to hedge, and their risk as ``[point, tranche]``.

    Those at the surface's own maturities come first, from the bottom up. So the top of a whole
    capital structure, which is the index less the others, is not used.
    """
    chosen: list[Instrument] = []
    per_unit = np.zeros((points, 0))
    for tranche in sorted(tranches, key=lambda t: (t.maturity not in surface, t.maturity, t.span)):
        risk = np.array(list(at_quoted_points(tranche.by_point, surface).values()))
        copied = per_unit @ np.linalg.lstsq(per_unit, risk, rcond=None)[0] if chosen else 0.0
        least = max(_LEAST_CORRELATION01, _INDEPENDENT * float(np.linalg.norm(risk)))
        if np.linalg.norm(risk - copied) > least:
            chosen.append(tranche)
            per_unit = np.column_stack([per_unit, risk])
    return chosen, per_unit

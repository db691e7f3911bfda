"""Contracts' expected losses through time: what the legs are made from."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cdoprice.kernels.arrays import Floats
from cdoprice.market.hazards import Hazards
from cdoprice.numerics.piecewise import time_in_pieces
from cdoprice.pricing.write_downs import WriteDown


class Rows(NamedTuple):
    """The times at which default probabilities are taken, one for each row.

    For a finite difference, a row's intensities since the last knot are multiplied by
    ``1 + nudge[row] * direction[name]``.
    """

    times: Floats
    nudge: Floats | None = None
    direction: Floats | float = 0.0

    def nudged_time(self, knots: Floats) -> Floats:
        """Return the nudge times the time since the last knot, as ``[row, piece]``."""
        assert self.nudge is not None
        current = np.searchsorted(knots, self.times)[:, None] == np.arange(len(knots) + 1)
        return np.asarray(time_in_pieces(knots, self.times) * current * self.nudge[:, None])

    def default_probabilities(self, hazards: Hazards) -> Floats:
        """Return each name's chance of default by each row's time, as ``[row, name]``."""
        integrated = hazards.integrated(self.times)
        if self.nudge is not None:
            integrated += (self.nudged_time(hazards.knots) @ hazards.rates.T) * self.direction
        return -np.expm1(-integrated)


class Term(NamedTuple):
    """A write-down on ``rows``, and its part in each curve: a factor, or ``[date, row]``."""

    write_down: WriteDown
    rows: Rows
    in_lost: Floats | float
    in_written_down: float


class LossCurves(NamedTuple):
    """The expected payments of contracts, and their expected notional that stops paying premium.

    ``lost`` and ``written_down`` are ``[date, contract]``, from today, per unit of contract.
    ``outstanding`` and ``past_loss`` are today's. ``terms`` add up to the curves, where those come
    from write-downs. A sampling method gives each batch's ``deviations`` from the two curves, as
    ``[2, batch, date, contract]``, and ``largest_step`` is the most that one default can take.
    """

    lost: Floats
    written_down: Floats
    outstanding: Floats | float
    past_loss: Floats | float
    error_estimate: float
    warnings: Sequence[str]
    terms: Sequence[Term] = ()
    deviations: Floats | None = None
    largest_step: Floats | float = 1.0

    @property
    def error_multiple(self) -> float:
        """The factor on the allowed error, which is above 1 for a method whose values jump."""
        engines = [estimate.engine for term in self.terms for _, estimate in term.write_down.parts]
        return max([engine.error_multiple for engine in engines if engine], default=1.0)


def sum_terms(
    terms: Sequence[Term], outstanding: Floats | float, past_loss: Floats | float
) -> LossCurves:
    """Return the curves that the terms add up to, with their errors and warnings."""
    lost: Floats | float = 0.0
    written_down: Floats | float = 0.0
    warnings: list[str] = []
    error_estimate, deviations = 0.0, None
    for write_down, _, in_lost, in_written_down in terms:
        lost = lost + mixed(in_lost, write_down.values)
        if in_written_down:
            written_down = written_down + in_written_down * write_down.values
        for _, estimate in write_down.parts:
            error_estimate += estimate.error_estimate
            warnings += estimate.warnings
        if write_down.deviations is not None:
            in_both = mixed(in_lost, write_down.deviations)
            both = np.array(
                [
                    in_both,
                    in_written_down * write_down.deviations if in_written_down else 0 * in_both,
                ]
            )
            deviations = both if deviations is None else deviations + both
    curves = np.asarray(lost), np.asarray(written_down)
    return LossCurves(*curves, outstanding, past_loss, error_estimate, warnings, terms, deviations)


def mixed(part: Floats | float, values: Floats) -> Floats:
    """Return a term's part in a curve: ``[..., date, contract]`` from ``[..., row, contract]``."""
    return part * values if isinstance(part, float) else part @ values

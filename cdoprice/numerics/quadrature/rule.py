"""Nodes and weights over the factor, and the evaluation of an integrand on them in blocks."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import NamedTuple, Protocol

import numpy as np

from cdoprice import kernels, limits
from cdoprice.errors import PricingError
from cdoprice.kernels.arrays import LANES, Floats, Ints
from cdoprice.kernels.threads import map_in_order

_BLOCK_VALUES, _LARGEST_BLOCK, _FEWEST_PANELS = 48_000, 1_000_000, 32
_LESS_WORK = "the method stein, fewer loss dates or a larger tolerance_bp"


class Summands(Protocol):
    """What a rule needs to know of the pool, seen as the terms of a random sum.

    Each of ``count[i]`` terms adds either nothing or, on average, ``loss[i]``.
    ``recovery_variance`` bounds the variance of a random amount, per unit of its mean. ``rises``
    says that the sum is greater the worse the factor is.
    """

    count: Ints
    loss: Floats
    names: int
    largest: float
    rises: bool

    @property
    def recovery_variance(self) -> float: ...


class Integrand(Protocol):
    """An engine as a rule sees it: a function of p that returns ``[panel, strike, lane]``.

    ``smooth`` is false, or turns false, if its values have kinks in the factor. ``error_multiple``
    multiplies the error allowed, for a method whose values jump by design. ``width`` is the number
    of values that it holds for each node, and ``cost`` is its number of operations for each node.
    """

    @property
    def pool(self) -> Summands: ...

    strikes: Floats
    smooth: bool
    error_multiple: float
    width: int
    cost: float

    def __call__(self, p: Floats) -> Floats: ...


class OfMoments(ABC):
    """A function of p that needs only ``kernels.moments`` of p, with these ``coefficients``.

    A factor can often give the moments much faster than it gives every name's p.
    """

    coefficients: Floats

    @abstractmethod
    def from_moments(self, sums: Floats) -> Floats:
        """Return the values ``[panel, value, lane]`` from the moments ``[panel, 3, lane]``."""

    def __call__(self, p: Floats) -> Floats:
        return self.from_moments(kernels.moments(p, self.coefficients))


class IntegralQuery(NamedTuple):
    """An integrand, and the error allowed in ``payoffs[tranche, strike]`` times its integral.

    ``engines.base.Settings`` explains the rest. A rough integral need not be ``checked``.
    """

    integrand: Integrand
    payoffs: Floats
    allowed_error: float
    threads: int = 1
    adaptive: bool = False
    thorough: bool = False
    passes: float = 1.0
    checked: bool = True
    paths: int = 0
    seed: int = 0

    def tranche_error(self, difference: Floats) -> Floats:
        """Return the most that each row of ``difference[row, strike]`` moves any tranche."""
        return np.asarray(np.abs(difference @ self.payoffs.T).max(axis=1))


class Factor(ABC):
    """The names' default probabilities as functions of the factor's normal score z.

    A *row* is one integral over z, and ``dates[row]`` is its date. ``names`` is the number of
    names. ``has_steps`` says that a probability may jump, or nearly so, as z moves.
    """

    dates: Ints
    names: int
    has_steps = False

    @abstractmethod
    def probabilities(self, rows: Ints, z: Floats) -> Floats:
        """Return ``p[panel, name, lane]``, for ``rows[panel]`` and ``z[panel, lane]``."""

    @abstractmethod
    def slopes(self, rows: Ints, z: Floats) -> Floats:
        """Return the derivative of each p in that name's unconditional default probability."""

    def pooled_moments(self, rows: Ints, z: Floats, coefficients: Floats) -> Floats | None:
        """Return ``kernels.moments`` of p at the nodes, or None if that needs every name's p."""
        return None

    def on_rows_of(self, other: "Factor") -> "Factor":
        """Return this factor with the rows of a similar one, so that the two can share a rule."""
        return self

    @abstractmethod
    def integrate(self, request: IntegralQuery) -> "Integral":
        """Return the integrand's expectation over the factor at each date."""


class Rule(NamedTuple):
    """Panels of nodes: ``rows`` is ``[panel]``; ``z`` and ``weights`` are ``[panel, lane]``."""

    factor: Factor
    rows: Ints
    z: Floats
    weights: Floats

    def blocks(self, width: int) -> Iterator["Rule"]:
        """Yield runs of panels that fit the cache, if ``width`` values are held for each node."""
        values = LANES * max(width, self.factor.names)
        size = max(_BLOCK_VALUES // values, min(_FEWEST_PANELS, _LARGEST_BLOCK // values), 1)
        for start in range(0, len(self.rows), size):
            part = slice(start, start + size)
            yield Rule(self.factor, self.rows[part], self.z[part], self.weights[part])

    def probabilities(self) -> Floats:
        """Return the conditional default probabilities at the nodes."""
        return self.factor.probabilities(self.rows, self.z)

    def moments(self, coefficients: Floats) -> Floats:
        """Return ``kernels.moments`` at the nodes, by the quickest way that the factor has."""
        if (sums := self.factor.pooled_moments(self.rows, self.z, coefficients)) is not None:
            return sums
        parts = [kernels.moments(block.probabilities(), coefficients) for block in self.blocks(1)]
        return np.concatenate(parts)

    def sums(self, function: Callable[[Floats], Floats]) -> Floats:
        """Return each panel's weighted sum of the function of p, as ``[panel, value]``."""
        return kernels.panel_sums(function(self.probabilities()), self.weights)

    def run(self, request: IntegralQuery) -> Floats:
        """Return ``sums`` of the request's integrand. The number of threads does not change it."""
        integrand = request.integrand
        check_work_limit(self.z.size * integrand.cost * request.passes)
        if (
            isinstance(integrand, OfMoments)
            and len(self.z) * len(integrand.strikes) <= _BLOCK_VALUES
        ):
            sums = self.factor.pooled_moments(self.rows, self.z, integrand.coefficients)
            if sums is not None:
                return kernels.panel_sums(integrand.from_moments(sums), self.weights)
        if self.z.size * max(integrand.width, self.factor.names) <= 2 * _BLOCK_VALUES:
            return self.sums(integrand)
        blocks = self.blocks(integrand.width)
        return np.concatenate(
            list(map_in_order(lambda b: b.sums(integrand), blocks, request.threads))
        )


class Integral(NamedTuple):
    """The expectations ``values[date, strike]``, with the rules that gave them.

    ``error_estimate`` is 0 unless a rule could not meet the allowed error. A random rule adds
    ``batches[batch, date, strike]``, which are independent estimates of the values.
    """

    values: Floats
    rules: tuple[Rule, ...]
    error_estimate: float = 0.0
    batches: Floats | None = None

    @property
    def nodes(self) -> int:
        """The number of factor nodes, over all dates."""
        return sum(rule.z.size for rule in self.rules)

    def blocks(self, width: int) -> Iterator[Rule]:
        for rule in self.rules:
            yield from rule.blocks(width)

    def again(self, function: Callable[[Floats], Floats], width: int, threads: int = 1) -> Floats:
        """Return another function's expectation on the same nodes, as ``[date, value]``."""

        def sum_block(block: Rule) -> tuple[Ints, Floats]:
            return block.factor.dates[block.rows], block.sums(function)

        total = None
        for dates, sums in map_in_order(sum_block, self.blocks(width), threads):
            total = np.zeros((len(self.values), sums.shape[1])) if total is None else total
            np.add.at(total, dates, sums)
        assert total is not None
        return total


def sum_by_group(groups: Ints, values: Floats, count: int) -> Floats:
    """Add up the rows of ``values`` into ``count`` groups, where row i is in ``groups[i]``."""
    out = np.zeros((count, values.shape[1]))
    np.add.at(out, groups, values)
    return out


def pack_into_panels(factor: Factor, z: Floats, weights: Floats) -> Rule:
    """Return a rule from ``z[row, node]`` and its weights, padded with weightless nodes."""
    padding = ((0, 0), (0, -z.shape[1] % LANES))
    z, weights = np.pad(z, padding, mode="edge"), np.pad(weights, padding)
    rows = np.repeat(np.arange(len(z), dtype=np.int32), z.shape[1] // LANES)
    return Rule(factor, rows, z.reshape(-1, LANES), weights.reshape(-1, LANES))


def integrate_fixed_rule(rule: Rule, request: IntegralQuery) -> Integral:
    """Return the integral of each row, on a rule that is exact and so needs no check."""
    return Integral(sum_by_group(rule.rows, rule.run(request), len(rule.factor.dates)), (rule,))


def check_work_limit(operations: float, instead: str = _LESS_WORK) -> None:
    """Raise a ``PricingError`` if a job needs more operations than the limit allows."""
    if operations > limits.OPERATIONS:
        raise PricingError(
            f"this needs about {operations:.0e} operations, over the limit of "
            f"{limits.OPERATIONS:.0e}; use {instead}"
        )

"""The recursion for names whose losses differ from node to node.

Name i moves the loss by ``place[panel, i, outcome, lane]`` lattice units with the matching
``chance``, and else stays. A move is spread over two states, which keeps its mean; or, with
``cubic`` and from one unit up, over four, which keeps three moments.
"""

from collections.abc import Iterator
from math import isqrt

import numpy as np

from cdoprice.kernels.arrays import LANES, Floats, Ints


def _spread(place: Floats, cubic: bool, size: int) -> Iterator[tuple[int, Floats, Floats]]:
    """Yield each lattice shift that ``place`` is spread to, its weight, and the weight's slope."""
    curved = (place >= 1) & cubic
    for shift in range(max(int(place.min()) - 1, 0), min(int(place.max()) + 3, size)):
        gap = place - shift
        near, far, u = (gap >= -1) & (gap < 1), (gap >= -2) & (gap < 2) & curved, np.abs(gap)
        if (near | far).any():
            cases = [near & curved, near, far]
            weights = [(u * u - 1) * (u - 2) / 2, 1 - u, (1 - u) * (u - 2) * (u - 3) / 6]
            slopes = [(1.5 * u - 2) * u - 0.5, 0 * u - 1, (2 - 0.5 * u) * u - 11 / 6]
            slope = np.select(cases, slopes) * np.where(gap >= 0, 1, -1)
            yield shift, np.select(cases, weights), slope


def _name_moves(chance: Floats, place: Floats, cubic: bool, size: int) -> list[tuple[int, Floats]]:
    """Return one name's lattice shifts, each with its chance as ``[panel, lane]``."""
    moves = [(s, (chance * weight).sum(axis=1)) for s, weight, _ in _spread(place, cubic, size)]
    return [(0, 1 - chance.sum(axis=1)), *(move for move in moves if move[1].any())]


def _add_name(law: Floats, moves: list[tuple[int, Floats]]) -> Floats:
    """Return ``law[state, ...]`` convolved with one name's moves."""
    out = np.zeros_like(law)
    for shift, weight in moves:
        out[shift:] += weight * law[: len(law) - shift]
    return out


def outcomes(chance: Floats, place: Floats, cubic: bool, counts: Ints, size: int) -> Floats:
    """Return the loss distribution, as ``[panel, state, lane]``.

    Name i stands for ``counts[i]`` identical names. Mass that passes the last state is dropped.
    """
    law = np.zeros((size, len(chance), LANES))
    law[0] = 1
    for name, count in enumerate(counts.tolist()):
        moves_of_name = _name_moves(chance[:, name], place[:, name], cubic, size)
        for _ in range(count):
            law = _add_name(law, moves_of_name)
    return np.ascontiguousarray(law.transpose(1, 0, 2))


def outcome_values(
    chance: Floats, place: Floats, cubic: bool, probes: Floats, payoffs: Floats
) -> Floats:
    """Return each payoff's mean if one name is sure to move the loss by a given amount.

    The amounts are ``probes[panel, name, probe, lane]``. The result is
    ``[panel, payoff, name, probe, 2, lane]``: the mean, and then its slope in the amount. It takes
    one pass forward and one back, as in ``lattice.adjoint``.
    """
    (panels, names), size = chance.shape[:2], payoffs.shape[1]
    moves_of_name = [
        _name_moves(chance[:, name], place[:, name], cubic, size) for name in range(names)
    ]
    law, names_per_checkpoint, checkpoints = np.zeros((size, panels, LANES)), isqrt(names) + 1, []
    law[0] = 1
    for name in range(names):
        if name % names_per_checkpoint == 0:
            checkpoints.append(law)
        law = _add_name(law, moves_of_name[name])
    out = np.zeros((panels, len(payoffs), *probes.shape[1:3], 2, LANES))
    value = np.tile(payoffs.T[:, :, None, None], (1, 1, panels, LANES))
    for start in reversed(range(0, names, names_per_checkpoint)):
        laws = [checkpoints.pop()]
        for name in range(start, min(start + names_per_checkpoint, names) - 1):
            laws.append(_add_name(laws[-1], moves_of_name[name]))
        for name in reversed(range(start, start + len(laws))):
            law = laws.pop()
            for shift, *weights in _spread(probes[:, name], cubic, size):
                mean = np.einsum("spl,skpl->pkl", law[: size - shift], value[shift:])
                out[:, :, name] += mean[:, :, None, None] * np.stack(weights, axis=2)[:, None]
            value = _add_name(value[::-1], moves_of_name[name])[::-1]
    return out

"""Loss distributions on a set of states: the recursion, its backward pass, and Panjer's."""

from math import isqrt

import numpy as np

from cdoprice.kernels.arrays import LANES, Floats, Ints, Moves


def _add_name(law: Floats, p: Floats, moves: Moves, name: int) -> Floats:
    """``law`` is ``[state, panel, lane]`` and ``p`` is ``[panel, lane]``."""
    defaulted = law * p
    out = law * (1 - p)
    for tap in range(moves.first[name], moves.first[name + 1]):
        shift = moves.shift[tap]
        if len(moves.maps):
            inside = moves.maps[shift] < moves.size
            out[moves.maps[shift][inside]] += defaulted[inside]
        else:
            out[shift:] += moves.weight[tap] * defaulted[: moves.size - shift]
    return out


def _no_loss(size: int, panels: int) -> Floats:
    law = np.zeros((size, panels, LANES))
    law[0] = 1
    return law


def recursion(p: Floats, counts: Ints, moves: Moves) -> Floats:
    """The law of the loss, as ``[panel, state, lane]``. Name i stands for ``counts[i]`` names."""
    law = _no_loss(moves.size, len(p))
    for name in np.repeat(np.arange(len(counts)), counts).tolist():
        law = _add_name(law, np.ascontiguousarray(p[:, name]), moves, name)
    return np.ascontiguousarray(law.transpose(1, 0, 2))


def _after_move(value: Floats, moves: Moves, name: int, weight: Floats) -> Floats:
    """``value`` is ``[state, payoff, panel, lane]``, and is zero past the last state."""
    out = np.zeros_like(value)
    for tap in range(moves.first[name], moves.first[name + 1]):
        shift = moves.shift[tap]
        if len(moves.maps):
            inside = moves.maps[shift] < moves.size
            out[inside] += weight[tap] * value[moves.maps[shift][inside]]
        else:
            out[: moves.size - shift] += weight[tap] * value[shift:]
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
    """Add each name's effect on each payoff, over nodes, to ``out[date, mix, payoff, name]``.

    The effect is the expected payoff given that the name defaults, less that given that it does
    not. With ``probe``, a weight for each move, it is the first of the two under those weights.
    ``payoffs`` is ``[payoff, state]``; ``mixes`` is ``[mix, panel, name, lane]``, the weights of
    the sum; ``date`` is ``[panel]``.
    """
    names = p.shape[1]
    stretch = isqrt(names) + 1
    checkpoints = [_no_loss(moves.size, len(p))]
    for start in range(0, names - stretch, stretch):
        law = checkpoints[-1]
        for name in range(start, start + stretch):
            law = _add_name(law, p[:, name], moves, name)
        checkpoints.append(law)

    value = np.tile(payoffs.T[:, :, None, None], (1, 1, len(p), LANES))
    for start in reversed(range(0, names, stretch)):
        laws = [checkpoints.pop()]
        for name in range(start, min(start + stretch, names) - 1):
            laws.append(_add_name(laws[-1], p[:, name], moves, name))
        for name in reversed(range(start, start + len(laws))):
            change = _after_move(value, moves, name, moves.weight) - value
            seen = change if probe is None else _after_move(value, moves, name, probe)
            effect = np.einsum("spl,skpl->kpl", laws.pop(), seen)
            np.add.at(out[..., name], date, np.einsum("kpl,wpl->pwk", effect, mixes[:, :, name]))
            value += p[:, name] * change


def panjer(exponent: Floats, jumps: Ints) -> Floats:
    """The coefficients of ``exp g(z)`` from those of g, both ``[panel, state, lane]``.

    ``jumps`` lists, in order, the powers above 0 that g has. The first coefficient underflows in a
    large pool, so each node carries its own scale as a logarithm.
    """
    law = _no_loss(exponent.shape[1], len(exponent))
    log_scale = exponent[:, 0].copy()
    weighted = exponent.transpose(1, 0, 2)[jumps] * jumps[:, None, None]
    with np.errstate(over="ignore", invalid="ignore"):
        for x in range(1, len(law)):
            used = np.searchsorted(jumps, x, side="right")
            law[x] = np.einsum("jpl,jpl->pl", weighted[:used], law[x - jumps[:used]]) / x
            large = np.abs(law[x]) > 1e100
            if large.any():
                law[: x + 1, large] *= 1e-100
                log_scale[large] += np.log(1e100)
        return np.ascontiguousarray((law * np.exp(log_scale)).transpose(1, 0, 2))

"""Loss distributions on a set of states: the recursion and its adjoint."""

from math import isqrt

import numpy as np

from cdoprice.kernels.arrays import LANES, Floats, Ints, Moves


def _add_name(law: Floats, p: Floats, moves: Moves, name: int) -> Floats:
    """Return ``law[state, panel, lane]`` with one more name: ``(1 - p) f(x) + p f(x - l)``."""
    defaulted = law * p
    out = law * (1 - p)
    for move in range(moves.first[name], moves.first[name + 1]):
        shift = moves.shift[move]
        if len(moves.maps):
            inside = moves.maps[shift] < moves.size
            out[moves.maps[shift][inside]] += defaulted[inside]
        else:
            out[shift:] += moves.weight[move] * defaulted[: moves.size - shift]
    return out


def _no_loss(size: int, panels: int) -> Floats:
    """Return the loss distribution of an empty pool, as ``[state, panel, lane]``."""
    law = np.zeros((size, panels, LANES))
    law[0] = 1
    return law


def recursion(p: Floats, counts: Ints, moves: Moves) -> Floats:
    """Return the loss distribution as ``[panel, state, lane]``, adding one name at a time.

    Name i stands for ``counts[i]`` identical names. Mass that passes the last state is dropped.
    """
    law = _no_loss(moves.size, len(p))
    for name in np.repeat(np.arange(len(counts)), counts).tolist():
        law = _add_name(law, np.ascontiguousarray(p[:, name]), moves, name)
    return np.ascontiguousarray(law.transpose(1, 0, 2))


def _after_move(value: Floats, moves: Moves, name: int, weight: Floats) -> Floats:
    """Return the value of each state after this name's default: ``v(x + l)``, under ``weight``.

    ``value`` is ``[state, payoff, panel, lane]``, and is zero past the last state.
    """
    out = np.zeros_like(value)
    for move in range(moves.first[name], moves.first[name + 1]):
        shift = moves.shift[move]
        if len(moves.maps):
            inside = moves.maps[shift] < moves.size
            out[inside] += weight[move] * value[moves.maps[shift][inside]]
        else:
            out[: moves.size - shift] += weight[move] * value[shift:]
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
    not: El Karoui, Jiao and Kurtz (2008), equation (10). Let f_i be the loss distribution of the
    names before i, and v_i(x) the expected payoff when the names up to i have lost x. Then

        effect_i   = sum over x of f_i(x) (v_i(x + l_i) - v_i(x))
        v_(i-1)(x) = v_i(x) + p_i (v_i(x + l_i) - v_i(x))

    So one pass forward and one back give every name's effect. To save memory, f is stored at
    checkpoints and rebuilt between them.

    ``payoffs`` is ``[payoff, state]``, ``mixes[mix, panel, name, lane]`` holds the weights of the
    sum over nodes, and ``date`` is ``[panel]``. ``probe`` holds a weight for each move: with it,
    the effect is only the payoff given default, under those weights.
    """
    names = p.shape[1]
    names_per_checkpoint = isqrt(names) + 1
    checkpoints = [_no_loss(moves.size, len(p))]
    for start in range(0, names - names_per_checkpoint, names_per_checkpoint):
        law = checkpoints[-1]
        for name in range(start, start + names_per_checkpoint):
            law = _add_name(law, p[:, name], moves, name)
        checkpoints.append(law)

    value = np.tile(payoffs.T[:, :, None, None], (1, 1, len(p), LANES))
    for start in reversed(range(0, names, names_per_checkpoint)):
        laws = [checkpoints.pop()]
        for name in range(start, min(start + names_per_checkpoint, names) - 1):
            laws.append(_add_name(laws[-1], p[:, name], moves, name))
        for name in reversed(range(start, start + len(laws))):
            change = _after_move(value, moves, name, moves.weight) - value
            measured = change if probe is None else _after_move(value, moves, name, probe)
            effect = np.einsum("spl,skpl->kpl", laws.pop(), measured)
            np.add.at(out[..., name], date, np.einsum("kpl,wpl->pwk", effect, mixes[:, :, name]))
            value += p[:, name] * change

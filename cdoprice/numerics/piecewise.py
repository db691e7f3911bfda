"""Functions of time that are constant between knots. The last piece has no end."""

import numpy as np

from cdoprice.kernels.arrays import Floats, Ints


def time_in_pieces(knots: Floats, times: Floats) -> Floats:
    """Return the time spent in each piece up to each of the times, as ``[time, piece]``."""
    if not len(knots):
        return times[:, None]
    edges = np.concatenate([[0.0], knots, [np.inf]])
    return np.asarray(np.maximum(np.minimum(times[:, None], edges[1:]) - edges[:-1], 0))


def enclosing_pieces(knots: Floats, finer_knots: Floats) -> Ints:
    """Return, for each piece of a finer division, the index of the piece that contains it."""
    return knots.searchsorted([*finer_knots.tolist(), np.inf])

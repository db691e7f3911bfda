"""Hull and White's probability buckets."""

import numpy as np

from cdoprice.kernels.arrays import Floats, Ints


def bucket_puts(
    p: Floats, counts: Ints, loss: Floats, strikes: Floats, step: float, buckets: int
) -> Floats:
    """Return ``E (K - L)+`` as ``[panel, strike, lane]``, with each bucket's loss at its mean.

    Bucket b is centred on ``b * step``. A default moves a share p of each bucket's chance to the
    bucket that holds its mean plus the name's loss. The last bucket takes every higher loss, and
    must lie above the strikes.
    """
    nodes = p.transpose(0, 2, 1).reshape(-1, p.shape[1])
    chance, chance_times_mean = np.zeros((2, len(nodes), buckets))
    chance[:, 0] = 1
    row_starts = buckets * np.arange(len(nodes))[:, None]
    for name in np.repeat(np.arange(nodes.shape[1]), counts):
        default = nodes[:, name, None]
        mean_after_default = chance_times_mean / np.maximum(chance, 1e-300) + loss[name]
        bucket = np.minimum(mean_after_default / step + 0.5, buckets - 1).astype(int)
        target, moved = (row_starts + bucket).ravel(), chance * default
        for held, arriving in (
            (chance, moved),
            (chance_times_mean, moved * mean_after_default),
        ):
            held *= 1 - default
            held += np.bincount(target, arriving.ravel(), held.size).reshape(held.shape)
    puts = np.array([np.maximum(k * chance - chance_times_mean, 0).sum(axis=1) for k in strikes])
    return np.asarray(puts.reshape(len(puts), len(p), -1).transpose(1, 0, 2))

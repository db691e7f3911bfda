"""The method ``hull-white``: probability buckets, each with a chance and its mean loss.

Names are added one at a time. A default moves a share p of each bucket's chance to the bucket that
holds its mean plus the name's loss.
"""

import numpy as np

from cdoprice.engines.base import Engine
from cdoprice.engines.shared.states import common_unit
from cdoprice.kernels.arrays import Floats

_BUCKETS = 256


class HullWhite(Engine):
    """The engine that builds the loss distribution in Hull and White's buckets.

    Exact where the losses share a unit. Elsewhere the bucket width is the method's error.
    """

    approximate = True

    def prepare(self) -> None:
        if self.pool.laws:
            raise self.refuse("needs fixed recoveries", "exact")
        top = float(self.strikes[-1])
        self._step = common_unit(self.pool, top, 2 * _BUCKETS)
        if not self._step:
            self._step = min(top / _BUCKETS, float(np.median(self.pool.loss)) / 4)
            # A mean that crosses into the next bucket makes the values jump.
            self.error_multiple = 100.0
        self.width = int(top / self._step) + 3
        self.cost = 100.0 * self.width * self.pool.names

    def __call__(self, p: Floats) -> Floats:
        nodes = p.transpose(0, 2, 1).reshape(-1, p.shape[1])
        chance, chance_times_mean = np.zeros((2, len(nodes), self.width))
        chance[:, 0] = 1
        row_starts = self.width * np.arange(len(nodes))[:, None]
        for name in np.repeat(np.arange(nodes.shape[1]), self.pool.count):
            default = nodes[:, name, None]
            mean_after_default = (
                chance_times_mean / np.maximum(chance, 1e-300) + self.pool.loss[name]
            )
            bucket = np.minimum(mean_after_default / self._step + 0.5, self.width - 1).astype(int)
            target, moved = (row_starts + bucket).ravel(), chance * default
            for held, arriving in (
                (chance, moved),
                (chance_times_mean, moved * mean_after_default),
            ):
                held *= 1 - default
                held += np.bincount(target, arriving.ravel(), held.size).reshape(held.shape)
        puts = np.array(
            [np.maximum(k * chance - chance_times_mean, 0).sum(axis=1) for k in self.strikes]
        )
        by_panel = puts.reshape(len(puts), len(p), -1).transpose(1, 0, 2)
        return np.asarray(self.strikes[:, None] - by_panel)

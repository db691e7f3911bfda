"""The method ``hull-white``: probability buckets, each with a chance and its mean loss.

Names are added one at a time. A default moves a share p of each bucket's chance to the bucket that
holds its mean plus the name's loss.
"""

import numpy as np

from cdoprice import kernels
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
        pool, strikes = self.pool, self.strikes
        puts = kernels.bucket_puts(p, pool.count, pool.loss, strikes, self._step, self.width)
        return strikes[:, None] - puts

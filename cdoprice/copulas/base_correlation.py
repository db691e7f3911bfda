"""Base correlation: each tranche point K prices ``E min(L, K)`` at its own Gaussian correlation.

The curve is linear between its points and flat outside them. Below the first point one
correlation serves every strike, so expected loss is concave there.
"""

from typing import ClassVar

import numpy as np

from cdoprice.copulas.base import CopulaModel, Parameter
from cdoprice.copulas.quoting import QuotingConvention
from cdoprice.kernels.arrays import Floats
from cdoprice.terms.ranges import FRACTION
from cdoprice.terms.tranche import span_label

_NOISE = 1e-5


class BaseCorrelation(QuotingConvention):
    parameters: ClassVar = {
        "correlations": Parameter("curve", FRACTION),
        "index": Parameter("deal", required=False),
    }

    def views(self, points: Floats, payoffs: Floats) -> list[tuple[CopulaModel, Floats]]:
        strikes, correlations = zip(*sorted(self.values["correlations"].items()), strict=True)
        at_points = np.interp(points, strikes, correlations)
        return [(self._gaussian(c), payoffs * (at_points == c)) for c in np.unique(at_points)]

    def warnings(self, points: Floats, strikes: Floats, base: Floats) -> list[str]:
        """The slices between the deal's points that no loss distribution could give."""
        widths = np.diff(strikes, prepend=0.0)
        wide = widths > 1e-9
        losses = np.diff(base, axis=1, prepend=0.0)[:, wide] / widths[wide]
        lows, highs = np.append(0.0, points)[:-1][wide], points[wide]
        falls = -np.diff(losses, axis=0, prepend=0.0)
        excess = np.diff(losses, axis=1, prepend=1.0)
        faults: dict[str, dict[str, float]] = {}
        for place, loss in enumerate(losses.T):
            sizes = {
                "is negative": -loss.min(),
                "falls with time": falls[:, place].max(),
                "is above that of the slice below": excess[:, place].max(),
            }
            if fault := next((fault for fault, size in sizes.items() if size > _NOISE), None):
                span = span_label(lows[place], highs[place])
                faults.setdefault(fault, {})[span] = sizes[fault]
        return [
            f"the base correlations imply an arbitrage: at some date the expected loss of "
            f"{', '.join(spans)} {fault}, by up to {100 * max(spans.values()):.2g}% of the slice"
            for fault, spans in faults.items()
        ]

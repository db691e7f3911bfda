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

_QUOTED_DIGIT = 1e-4
"""Upfronts are quoted to 0.01%, and move by at most the change in an expected loss."""


class BaseCorrelation(QuotingConvention):
    parameters: ClassVar = {
        "correlations": Parameter("curve", FRACTION),
        "index": Parameter("deal", required=False),
    }

    def views(self, points: Floats, payoffs: Floats) -> list[tuple[CopulaModel, Floats]]:
        strikes, correlations = zip(*sorted(self.values["correlations"].items()), strict=True)
        at_points = np.interp(points, strikes, correlations)
        return [
            (self._gaussian(c), payoffs * (at_points == c)) for c in sorted(set(at_points.tolist()))
        ]

    def warnings(self, points: Floats, strikes: Floats, base: Floats) -> list[str]:
        """The slices between the deal's points that no loss distribution could give."""
        kept = [at for at, width in enumerate(np.diff([0.0, *strikes]).tolist()) if width > 1e-9]
        edges = np.zeros((len(base) + 1, len(points) + 1))
        edges[1:, 1:] = base
        amounts = (edges[:, 1:] - edges[:, :-1])[:, kept]
        shares = amounts / np.diff([0.0, *strikes])[kept]
        sizes = {
            "is negative": -shares.min(axis=0),
            "falls with time": (np.maximum.accumulate(shares) - shares).max(axis=0),
            "is above that of the slice below": np.append(
                0.0, (shares[:, 1:] - shares[:, :-1]).max(axis=0)
            ),
        }
        faults: dict[str, dict[str, float]] = {}
        for place, at in enumerate(kept):
            if fault := next(
                (fault for fault, size in sizes.items() if size[place] > _QUOTED_DIGIT), None
            ):
                span = span_label(points[at - 1] if at else 0.0, points[at])
                faults.setdefault(fault, {})[span] = sizes[fault][place]
        return [
            f"the base correlations imply an arbitrage: at some date the expected loss of "
            f"{', '.join(spans)} {fault}, which can move an upfront by up to "
            f"{100 * max(spans.values()):.2g}% of the slice"
            for fault, spans in faults.items()
        ]

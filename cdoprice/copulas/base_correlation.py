"""Base correlation: each tranche point K prices ``E min(L, K)`` at its own Gaussian correlation.

The curve is linear between its points and flat outside them. Below the first point one
correlation serves every strike, so expected loss is concave there. On a surface a contract has
the skew of its own maturity at all of its dates: linear in time between skews, and flat outside.
"""

from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any, ClassVar

import numpy as np

from cdoprice.copulas.base import CopulaModel, Parameter
from cdoprice.copulas.quoting import QuotingConvention
from cdoprice.kernels.arrays import Floats
from cdoprice.notices import Notice, NoticeKind
from cdoprice.terms.copula import is_surface
from cdoprice.terms.dates import Maturity
from cdoprice.terms.ranges import FRACTION
from cdoprice.terms.tranche import span_label

_QUOTED_DIGIT = 1e-4
"""Upfronts are quoted to 0.01%, and move by at most the change in an expected loss."""

MAPPINGS = ("tlp", "atm", "probability")


def correlations_at(skew: Mapping[float, float], points: Floats | Sequence[float]) -> Floats:
    """Return the skew's correlation at each point: linear between its strikes, flat outside."""
    strikes, correlations = zip(*sorted(skew.items()), strict=True)
    return np.asarray(np.interp(points, strikes, correlations))


def skew_at(surface: Mapping[Any, Any], maturity: Maturity) -> dict[float, float]:
    """Return the skew for one maturity, interpolated in time between the surface's skews.

    The surface's maturities must be of the same kind as this one: dates, or years. A single skew is
    returned as it is.
    """
    if not is_surface(surface):
        return dict(surface)
    skews = {_as_number(end): skew for end, skew in surface.items()}
    times = sorted(skews)
    weights = [float(np.interp(_as_number(maturity), times, bump)) for bump in np.eye(len(times))]
    neighbours = [
        (weight, skews[time]) for weight, time in zip(weights, times, strict=True) if weight
    ]
    strikes = sorted({strike for _, skew in neighbours for strike in skew})
    blend = np.sum([weight * correlations_at(skew, strikes) for weight, skew in neighbours], axis=0)
    return dict(zip(strikes, blend.clip(0, 1).tolist(), strict=True))


def _as_number(maturity: Maturity) -> float:
    """Return a maturity as a number to interpolate in: days for a date, and otherwise years."""
    return maturity.toordinal() if isinstance(maturity, date) else maturity


class BaseCorrelation(QuotingConvention):
    """Prices a tranche as the difference of two base tranches, each at its own correlation."""

    parameters: ClassVar = {
        "correlations": Parameter("curve", FRACTION),
        "index": Parameter("deal", required=False),
        "mapping": Parameter("word", required=False, choices=MAPPINGS),
    }

    def for_contracts(
        self, maturity: Maturity, places: Sequence[int], tranches: int
    ) -> CopulaModel:
        """Return the copula with the one skew that applies at this maturity."""
        if not is_surface(correlations := self.values["correlations"]):
            return self
        return BaseCorrelation({"correlations": skew_at(correlations, maturity)}, self.companies)

    def by_quoted_strike(self, by_point: Mapping[float, Floats]) -> dict[float, Floats]:
        """Turn derivatives in the correlation at any points into those at the skew's strikes.

        A point's derivative is shared between its two neighbours by their interpolation weights.
        """
        strikes = sorted(self.values["correlations"])
        return {
            strike: np.sum(
                [
                    np.interp(point, strikes, bump) * derivative
                    for point, derivative in by_point.items()
                ],
                axis=0,
            )
            for strike, bump in zip(strikes, np.eye(len(strikes)), strict=True)
        }

    def bump_correlation_at(self, strike: float, step: float) -> CopulaModel:
        """Return the copula with the correlation at one quoted strike raised by ``step``."""
        skew = self.values["correlations"]
        moved = FRACTION.one(skew[strike] + step, "copula.correlations")
        return BaseCorrelation({"correlations": {**skew, strike: moved}}, self.companies)

    def views(self, points: Floats, payoffs: Floats) -> list[tuple[CopulaModel, Floats]]:
        """Return a Gaussian copula for each distinct correlation, with its points' payoffs."""
        at_points = correlations_at(self.values["correlations"], points)
        return [
            (self._gaussian(c), payoffs * (at_points == c)) for c in sorted(set(at_points.tolist()))
        ]

    def warnings(self, points: Floats, strikes: Floats, base: Floats) -> list[str]:
        """Return a warning for each kind of arbitrage in the slices between the deal's points.

        Under any loss distribution, a slice's expected loss per unit of width is at least 0, does
        not fall with time, and is at most that of the slice below.
        """
        widths = np.diff([0.0, *strikes])
        slices = [index for index, width in enumerate(widths.tolist()) if width > 1e-9]
        # The first row is time 0, and the first column is a strike of 0.
        base_losses = np.zeros((len(base) + 1, len(points) + 1))
        base_losses[1:, 1:] = base
        losses = (base_losses[:, 1:] - base_losses[:, :-1])[:, slices] / widths[slices]
        sizes_by_fault = {
            "is negative": -losses.min(axis=0),
            "falls with time": (np.maximum.accumulate(losses) - losses).max(axis=0),
            "is above that of the slice below": np.append(
                0.0, (losses[:, 1:] - losses[:, :-1]).max(axis=0)
            ),
        }
        faults: dict[str, dict[str, float]] = {}
        for column, index in enumerate(slices):
            for fault, sizes in sizes_by_fault.items():
                if sizes[column] > _QUOTED_DIGIT:
                    span = span_label(points[index - 1] if index else 0.0, points[index])
                    faults.setdefault(fault, {})[span] = sizes[column]
                    break
        return [_arbitrage_warning(fault, spans) for fault, spans in faults.items()]


def _arbitrage_warning(fault: str, size_by_span: dict[str, float]) -> Notice:
    size = max(size_by_span.values())
    subject = (
        "the base correlations imply an arbitrage: at some date the expected loss of "
        f"{', '.join(size_by_span)} {fault}"
    )
    text = f"{subject}, which can move an upfront by up to {100 * size:.2g}% of the slice"
    return Notice(text, NoticeKind.ARBITRAGE, subject=subject, size=size)

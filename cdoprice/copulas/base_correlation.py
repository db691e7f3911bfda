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
    strikes, correlations = zip(*sorted(skew.items()), strict=True)
    return np.asarray(np.interp(points, strikes, correlations))


def skew_at(surface: Mapping[Any, Any], maturity: Maturity) -> dict[float, float]:
    """The surface's maturities are of the same kind as this one: dates, or years."""
    if not is_surface(surface):
        return dict(surface)
    skews = {_clock(end): skew for end, skew in surface.items()}
    times = sorted(skews)
    shares = [float(np.interp(_clock(maturity), times, bump)) for bump in np.eye(len(times))]
    used = [(share, skews[time]) for share, time in zip(shares, times, strict=True) if share]
    strikes = sorted({strike for _, skew in used for strike in skew})
    blend = np.sum([share * correlations_at(skew, strikes) for share, skew in used], axis=0)
    return dict(zip(strikes, blend.clip(0, 1).tolist(), strict=True))


def _clock(maturity: Maturity) -> float:
    return maturity.toordinal() if isinstance(maturity, date) else maturity


class BaseCorrelation(QuotingConvention):
    parameters: ClassVar = {
        "correlations": Parameter("curve", FRACTION),
        "index": Parameter("deal", required=False),
        "mapping": Parameter("word", required=False, choices=MAPPINGS),
    }

    def for_contracts(
        self, maturity: Maturity, places: Sequence[int], tranches: int
    ) -> CopulaModel:
        if not is_surface(given := self.values["correlations"]):
            return self
        return BaseCorrelation({"correlations": skew_at(given, maturity)}, self.companies)

    def by_quoted_strike(self, by_point: Mapping[float, Floats]) -> dict[float, Floats]:
        """Shares out derivatives in the correlation at any points among the skew's own."""
        strikes = sorted(self.values["correlations"])
        return {
            strike: np.sum([np.interp(at, strikes, bump) * x for at, x in by_point.items()], axis=0)
            for strike, bump in zip(strikes, np.eye(len(strikes)), strict=True)
        }

    def stronger_at(self, strike: float, step: float) -> CopulaModel:
        skew = self.values["correlations"]
        moved = FRACTION.one(skew[strike] + step, "copula.correlations")
        return BaseCorrelation({"correlations": {**skew, strike: moved}}, self.companies)

    def views(self, points: Floats, payoffs: Floats) -> list[tuple[CopulaModel, Floats]]:
        at_points = correlations_at(self.values["correlations"], points)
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
        return [_arbitrage_warning(fault, spans) for fault, spans in faults.items()]


def _arbitrage_warning(fault: str, size_by_span: dict[str, float]) -> Notice:
    size = max(size_by_span.values())
    subject = (
        "the base correlations imply an arbitrage: at some date the expected loss of "
        f"{', '.join(size_by_span)} {fault}"
    )
    text = f"{subject}, which can move an upfront by up to {100 * size:.2g}% of the slice"
    return Notice(text, NoticeKind.ARBITRAGE, subject=subject, size=size)

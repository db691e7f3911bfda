"""Values that are possible, but more likely to be in the wrong unit."""

from collections.abc import Iterator, Sequence

import numpy as np

from cdoprice.model.curve import Curve
from cdoprice.model.portfolio import Portfolio
from cdoprice.model.tranche import Tranche

_USUAL_RATES = (-0.05, 0.3)
_TINY_RUNNING_BP = 0.05


def unit_doubts(
    pool: Portfolio, rate: float | Curve, tranches: Sequence[Tranche]
) -> Iterator[tuple[str, str]]:
    """Each doubt's key and its wording."""
    if pool.intensity is not None and (top := float(pool.intensity.max())) >= 1:
        yield "portfolio.intensity", _too_large("an intensity", top)
    if pool.spread_bp is not None and 0 < (top := np.nanmax(pool.spread_bp, initial=0)) < 1:
        yield (
            "portfolio.spread_bp",
            f"the widest spread is {top:g} bp; were fractions or percent meant?",
        )
    if isinstance(rate, Curve):
        zeros = (
            -np.log(rate.values) / rate.times if rate.kind == "discount_factors" else rate.values
        )
        rate = float(zeros[np.abs(zeros).argmax()])
    if not _USUAL_RATES[0] <= rate <= _USUAL_RATES[1]:
        yield "rate", _too_large("a rate", rate)
    if any(0 < (t.running_bp or 0) <= _TINY_RUNNING_BP for t in tranches):
        yield "tranches", f"a running_bp is {_TINY_RUNNING_BP} bp or less; was a fraction meant?"


def _too_large(what: str, value: float) -> str:
    return (
        f"{what} of {value:g} is {100 * value:g}% a year; "
        f"were percent ({value:g}%) or basis points ({value:g}bp) meant?"
    )

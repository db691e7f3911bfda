"""Warn when an approximate method is out of its range, judged by a rough ``exact`` price."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from cdoprice.engines import BENCHMARK
from cdoprice.errors import PricingError
from cdoprice.notices import Notice, NoticeKind
from cdoprice.pricing.valuation import NO_PREMIUM, Valuation
from cdoprice.pricing.write_downs import Effort

_SHARES_OF_LIFE = (0.15, 0.5, 1.0)
_ROUGH_ERROR = 3e-5
_LEAST_BP, _LEAST_SHARE = 1.0, 0.005


def range_warnings(valuations: Sequence[Valuation]) -> list[str]:
    """Return a warning if any break-even is off by more than 1 bp and 0.5%."""
    gaps: dict[str, float] = {}
    for valuation in valuations:
        if valuation.model.method.approximate and not valuation.contracts[0].is_single_name:
            with suppress(PricingError):
                gaps |= _large_gaps_bp(valuation)
    if not gaps:
        return []
    worst = sorted(gaps, key=lambda label: -abs(gaps[label]))[:3]
    listed = ", ".join(
        f"{label} by about {gaps[label]:+.{int(abs(gaps[label]) < 10)}f} bp" for label in worst
    )
    text = (
        f"this deal is outside the range of {valuations[0].model.settings.method}: it misprices "
        f"{listed}; use {BENCHMARK}, or measure the error with --check"
    )
    return [Notice(text, NoticeKind.OUTSIDE_METHOD_RANGE)]


def _large_gaps_bp(valuation: Valuation) -> dict[str, float]:
    """Return the method's large errors in bp, by the contracts' labels.

    The curves are checked at three dates, and their errors are taken as linear between those.
    """
    legs, curves = valuation.dates.legs, np.array(valuation.curves[:2])
    checked = np.unique(np.searchsorted(legs.times, legs.times[-1] * np.array(_SHARES_OF_LIFE)))
    exact = valuation.contracts[0].loss_curves(
        valuation.contracts,
        valuation.contracts[0].payout_market(valuation.market),
        valuation.model.with_settings(method=BENCHMARK, thorough=False),
        legs.times[checked],
        Effort(max(_ROUGH_ERROR, valuation.effort.allowed_error)),
    )
    knots = np.append(0.0, legs.times[checked])
    interpolation = np.array(
        [np.interp(legs.times, knots, bump) for bump in np.eye(len(knots))[1:]]
    ).T
    lost, written_down = curves + interpolation @ (np.array(exact[:2]) - curves[:, checked])
    default, premium = legs.values(lost, written_down, valuation.curves.outstanding)
    exact_bp = 1e4 * default / np.where(premium > NO_PREMIUM, premium, np.inf)
    return {
        contract.label: gap
        for contract, gap, size in zip(
            valuation.contracts, 1e4 * valuation.break_even - exact_bp, exact_bp, strict=True
        )
        if abs(gap) > max(_LEAST_BP, _LEAST_SHARE * abs(size))
    }

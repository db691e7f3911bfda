"""Whether an approximation is outside its range: a rough ``exact`` price at three dates tells."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from cdoprice.engines import BENCHMARK
from cdoprice.errors import PricingError
from cdoprice.pricing.valuation import NO_PREMIUM, Valuation
from cdoprice.pricing.write_downs import Effort

_SHARES_OF_LIFE = (0.15, 0.5, 1.0)
_ROUGH_ERROR = 3e-5
_LEAST_BP, _LEAST_SHARE = 1.0, 0.005


def range_warnings(valuations: Sequence[Valuation]) -> list[str]:
    """About break-evens that are off by more than 1 bp and 0.5%."""
    gaps: dict[str, float] = {}
    for found in valuations:
        if found.model.method.approximate and not found.contracts[0].is_single_name:
            with suppress(PricingError):
                gaps |= _large_gaps_bp(found)
    if not gaps:
        return []
    worst = sorted(gaps, key=lambda label: -abs(gaps[label]))[:3]
    listed = ", ".join(
        f"{label} by about {gaps[label]:+.{int(abs(gaps[label]) < 10)}f} bp" for label in worst
    )
    return [
        f"this deal is outside the range of {valuations[0].model.settings.method}: it misprices "
        f"{listed}; use {BENCHMARK}, or measure the error with --check"
    ]


def _large_gaps_bp(found: Valuation) -> dict[str, float]:
    """The curves' errors are taken as linear between the dates that are checked."""
    legs, curves = found.dates.legs, np.array(found.curves[:2])
    at = np.unique(np.searchsorted(legs.times, legs.times[-1] * np.array(_SHARES_OF_LIFE)))
    exact = found.contracts[0].loss_curves(
        found.contracts,
        found.contracts[0].payout_market(found.market),
        found.model.with_settings(method=BENCHMARK, thorough=False),
        legs.times[at],
        Effort(max(_ROUGH_ERROR, found.effort.allowed_error)),
    )
    knots = np.append(0.0, legs.times[at])
    spread = np.array([np.interp(legs.times, knots, bump) for bump in np.eye(len(knots))[1:]]).T
    lost, written_down = curves + spread @ (np.array(exact[:2]) - curves[:, at])
    default, premium = legs.values(lost, written_down, found.curves.outstanding)
    better = 1e4 * default / np.where(premium > NO_PREMIUM, premium, np.inf)
    return {
        contract.label: gap
        for contract, gap, size in zip(
            found.contracts, 1e4 * found.break_even - better, better, strict=True
        )
        if abs(gap) > max(_LEAST_BP, _LEAST_SHARE * abs(size))
    }

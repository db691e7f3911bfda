"""Warn when an approximate method is out of its range.

The method's own estimate of its error decides where it can, and a rough ``exact`` price elsewhere.
"""

from bisect import bisect_left
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import lru_cache
from math import isfinite

import numpy as np

from cdoprice.engines import BENCHMARK
from cdoprice.engines.own_error import EstimatesOwnError
from cdoprice.errors import PricingError
from cdoprice.kernels.arrays import Floats
from cdoprice.notices import Notice, NoticeKind
from cdoprice.pricing.valuation import NO_PREMIUM, Valuation
from cdoprice.pricing.write_downs import Effort

_SHARES_OF_LIFE = (0.15, 0.5, 1.0)
_SHARES_OF_A_BASKETS_LIFE = (0.03, 0.07, 0.15, 0.3, 0.5, 0.75, 1.0)
"""A basket can be lost early in its life, and its errors at later dates then say little."""
_ROUGH_ERROR = 3e-5
_LEAST_BP, _LEAST_SHARE = 1.0, 0.005


def range_warnings(valuations: Sequence[Valuation]) -> list[str]:
    """Return a warning if any break-even is off by more than 1 bp and 0.5%."""
    gaps: dict[str, float] = {}
    for valuation in valuations:
        if valuation.model.method.approximate and not valuation.contracts[0].is_single_name:
            with suppress(PricingError):
                gaps |= _large_gaps_bp(valuation)
    return [out_of_range_warning(valuations[0].model.settings.method, gaps)] if gaps else []


def warning_limit_bp(break_even_bp: float) -> float:
    """Return the error in this break-even above which a method is out of its range."""
    return max(_LEAST_BP, _LEAST_SHARE * abs(break_even_bp))


def out_of_range_warning(method: str, gaps: Mapping[str, float], reason: str = "") -> Notice:
    """Return the warning that names the worst of these errors, which are in bp by label."""
    worst = sorted(gaps, key=lambda label: -abs(gaps[label]))[:3]
    listed = ", ".join(
        f"{label} by about {gaps[label]:+.{int(abs(gaps[label]) < 10)}f} bp" for label in worst
    )
    text = (
        f"this deal is outside the range of {method}{reason and f', as {reason}'}: it "
        f"misprices {listed}; use {BENCHMARK}, or measure the error with --check"
    )
    return Notice(text, NoticeKind.OUTSIDE_METHOD_RANGE)


def _large_gaps_bp(valuation: Valuation) -> dict[str, float]:
    """Return the method's large errors in bp, by the contracts' labels."""
    times = valuation.dates.legs.times.tolist()
    shares = _SHARES_OF_LIFE if valuation.contracts[0].span else _SHARES_OF_A_BASKETS_LIFE
    dates = sorted({bisect_left(times, times[-1] * share) for share in shares})
    gaps = _estimated_gaps(valuation, dates) or _gaps(
        valuation, dates, _errors_against_exact(valuation, dates)
    )
    pairs = zip(valuation.contracts, gaps, strict=True)
    return {contract.label: gap_bp for contract, (gap_bp, share) in pairs if share > 1}


def _estimated_gaps(valuation: Valuation, dates: list[int]) -> list[tuple[float, float]] | None:
    """Return ``_gaps`` from the method's own estimate, or None if that leaves any doubt."""
    method, terms = valuation.model.method, valuation.curves.terms
    if not (terms and issubclass(method, EstimatesOwnError)):
        return None
    errors = np.zeros((2, len(dates), len(valuation.contracts)))
    for write_down, _, in_lost, in_written_down in terms:
        if not isinstance(in_lost, float):
            return None
        for query, estimate in write_down.parts:
            engine, integral = estimate.engine, estimate.integral
            if not isinstance(engine, EstimatesOwnError) or integral is None:
                return None
            if (by_strike := engine.own_error(query, integral, dates)) is None:
                return None
            errors += np.array([[[in_lost]], [[in_written_down]]]) * by_strike.dot(query.payoffs.T)
    gaps = _gaps(valuation, dates, errors)
    shares, (low, high) = [share for _, share in gaps], method.doubtful_shares
    return gaps if isfinite(sum(shares)) and not low <= max(shares) <= high else None


def _errors_against_exact(valuation: Valuation, dates: list[int]) -> Floats:
    """Return a rough ``exact``'s two curves less the method's, as ``[2, date, contract]``."""
    product = valuation.contracts[0]
    exact = product.loss_curves(
        valuation.contracts,
        product.payout_market(valuation.market),
        valuation.model.with_settings(method=BENCHMARK, thorough=False),
        valuation.dates.legs.times[dates],
        Effort(max(_ROUGH_ERROR, valuation.effort.allowed_error)),
    )
    return np.asarray(np.array(exact[:2]) - np.array(valuation.curves[:2])[:, dates])


def _gaps(valuation: Valuation, dates: list[int], errors: Floats) -> list[tuple[float, float]]:
    """Return each break-even's error in bp, and as a share of the error that earns a warning.

    ``errors[2, date, contract]`` correct the two curves at these dates, and are linear between.
    """
    legs, curves = valuation.dates.legs, valuation.curves
    lost, written_down = _interpolation(tuple(legs.times.tolist()), tuple(dates)) @ errors
    default, premium = legs.values(
        curves.lost + lost, curves.written_down + written_down, curves.outstanding
    )
    gaps = []
    priced = _break_evens_bp(valuation.default_leg, valuation.premium_leg)
    for method_bp, exact_bp in zip(priced, _break_evens_bp(default, premium), strict=True):
        gap_bp = method_bp - exact_bp
        gaps.append((gap_bp, abs(gap_bp) / warning_limit_bp(exact_bp)))
    return gaps


def _break_evens_bp(default_leg: Floats, premium_leg: Floats) -> list[float]:
    """Return the break-evens in bp, with 0 for a contract that pays no premium."""
    legs = zip(default_leg.tolist(), premium_leg.tolist(), strict=True)
    return [0.0 if premium <= NO_PREMIUM else 1e4 * default / premium for default, premium in legs]


@lru_cache(maxsize=64)
def _interpolation(times: tuple[float, ...], dates: tuple[int, ...]) -> Floats:
    """Return the matrix ``[time, date]`` that joins values at these dates by lines from 0 today."""
    knots = [0.0, *(times[date] for date in dates)]
    return np.array([np.interp(times, knots, bump) for bump in np.eye(len(knots))[1:]]).T

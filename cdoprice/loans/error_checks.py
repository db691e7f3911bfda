"""Warn of the errors that a standard error leaves out: the time steps' and the method's."""

import numpy as np

from cdoprice.engines.stein import FEW_NAMES
from cdoprice.kernels.arrays import Floats
from cdoprice.loans.dates import places_among, tape_dates
from cdoprice.loans.stein import CUMULANTS_USED, Approximation
from cdoprice.loans.tranches import TrancheGroup
from cdoprice.notices import Notice, NoticeKind, listed
from cdoprice.pricing.method_range import out_of_range_warning, warning_limit_bp
from cdoprice.pricing.valuation import Valuation, standard_errors

_GRANULAR_BORROWERS = 300
"""With more effective borrowers than this, a warning does not blame concentration."""
_ROUGH_SHARE = 0.3
"""A standard error of this share of the break-even rests on about ten paths."""


def time_step_warnings(group: TrancheGroup, valuation: Valuation, steps: int) -> list[str]:
    """Return a warning if the steps' error may exceed both the sampling error and the tolerance.

    Doubling the steps' length makes that error at least four times as large.
    """
    coarse = tape_dates(valuation.dates.schedule, group.market, group.tape.pool, steps // 2).legs
    shared, curves = places_among(coarse.times, valuation.dates.legs.times), valuation.curves
    default, premium = coarse.values(curves.lost[shared], curves.written_down[shared], 1.0)
    rougher = valuation._replace(default_leg=default, premium_leg=premium)
    errors_bp = 1e4 * np.abs(rougher.break_even - valuation.break_even) / 3
    allowed_bp = np.maximum(_errors_bp(valuation), group.model.settings.tolerance_bp)
    if group.model.settings.method in CUMULANTS_USED:
        allowed_bp = np.maximum(allowed_bp, _limits_bp(valuation) / 10)
    if (errors_bp <= allowed_bp).all():
        return []
    worst = int(np.argmax(errors_bp / allowed_bp))
    text = (
        f"the break-even of {group.contracts[worst].label} may be {errors_bp[worst]:.2g} bp from "
        "its value in continuous time, beyond its standard error; to refine it, set "
        "steps_per_period to 30 or more"
    )
    return [Notice(text, NoticeKind.TOLERANCE_MISSED)]


def range_warnings(
    group: TrancheGroup, valuation: Valuation, approximation: Approximation
) -> list[str]:
    """Return a warning if the approximation misprices a tranche.

    Its error is simulated as ``exact`` does it, with more draws for as long as there is doubt.
    """
    priced_bp, deviations = 1e4 * valuation.break_even, valuation.curves.deviations
    limit_bp, method = _limits_bp(valuation), group.model.settings.method
    for base in approximation.corrected():
        corrected = group.valuation(valuation.dates, base)
        assert corrected.curves.deviations is not None and deviations is not None
        gap = corrected.curves._replace(deviations=corrected.curves.deviations - deviations)
        noise_bp = _errors_bp(corrected._replace(curves=gap))
        gaps_bp = priced_bp - 1e4 * corrected.break_even
        is_wrong = np.abs(gaps_bp) > limit_bp + 4 * noise_bp
        is_right = np.abs(gaps_bp) < limit_bp - 2 * noise_bp
        if is_right.all() or is_wrong.any():
            break
    is_wrong = np.abs(gaps_bp) > np.maximum(limit_bp, 3 * noise_bp)
    borrowers = group.tape.pool.effective_borrowers
    concentration = f"the tape is as concentrated as {borrowers:,.0f} equal borrowers"
    if is_wrong.any():
        gaps = {
            group.contracts[at].label: float(gaps_bp[at])
            for at in np.flatnonzero(is_wrong).tolist()
        }
        reason = concentration if borrowers < _GRANULAR_BORROWERS else ""
        return [out_of_range_warning(method, gaps, reason)]
    if borrowers < FEW_NAMES:
        return [f"{concentration}, too few to trust {method}; compare it with exact"]
    return []


def noise_warnings(valuation: Valuation) -> list[str]:
    """Return a warning of the tranches that too few draws reach for a sound standard error."""
    errors_bp = _errors_bp(valuation)
    is_rough = errors_bp > _ROUGH_SHARE * 1e4 * valuation.break_even
    is_rough &= errors_bp > valuation.model.settings.tolerance_bp
    labels = [valuation.contracts[at].label for at in np.flatnonzero(is_rough).tolist()]
    if not labels:
        return []
    return [f"few paths reach {listed(labels)}, so the standard error is rough; raise paths"]


def _errors_bp(valuation: Valuation) -> Floats:
    """Return the standard errors of the break-evens, in basis points."""
    errors = standard_errors(valuation)
    assert errors is not None
    return 1e4 * errors


def _limits_bp(valuation: Valuation) -> Floats:
    """Return the error in each break-even above which an approximation gets a warning."""
    return np.array([warning_limit_bp(1e4 * spread) for spread in valuation.break_even])

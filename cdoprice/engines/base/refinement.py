"""Choose a loss lattice that is fine enough for the tolerance."""

from typing import TYPE_CHECKING

from cdoprice.engines.base.query import LossQuery
from cdoprice.engines.base.ripple import Ripple, find_ripples
from cdoprice.numerics.quadrature.even import probe_dates
from cdoprice.numerics.quadrature.rule import Factor, Integral, IntegralQuery, check_work_limit

if TYPE_CHECKING:
    from cdoprice.engines.base import Engine

_MOST_REFINED_WORK = 1e11
"""Refinement stops before a lattice on which the price would take more operations than this."""
_MOST_DRIFT = 1.5
"""An even grid and its staggered check share one error where two bunches pass in each step."""
_RIPPLE_LOST = 1.6
"""At this many times a ripple's own unit, too little of it is left for two lattices to differ."""


def sketch_integral(query: LossQuery, request: IntegralQuery) -> tuple[Factor, Integral]:
    """Return the factor on the probe dates alone, and a rough, unchecked integral over it."""
    dates = len(query.default_probability)
    probed = query.default_probability[probe_dates(dates, request)]
    rough_request = request._replace(
        allowed_error=max(request.allowed_error, 1e-4),
        checked=False,
        adaptive=False,
        passes=request.passes * dates / len(probed),
    )
    factor = query.copula.factor(probed, query.names)
    return factor, factor.integrate(rough_request)


def drifts_slowly(ripples: list[Ripple]) -> bool:
    """Return whether an even grid in the factor is safe. A quick drift fools it and its check."""
    return all(ripple.drift < _MOST_DRIFT for ripple in ripples)


def refine_lattice(
    engine: "Engine", query: LossQuery, request: IntegralQuery
) -> tuple["Engine", float]:
    """Return the engine on a lattice that meets the tolerance, and any error that remains.

    The lattice is refined on the probe dates until three in a row agree. With v1, v2 and v3 their
    tranche losses from coarse to fine, and e the allowed error, that means

        |v3 - v1| <= 3 e  and  |v3 - v2| <= e / 2

    The finest must also keep every ripple that matters. The middle one is then returned, with an
    error of 0. If refinement stops sooner, the finest is returned. Its error is estimated, not
    bounded, by the larger of the two gaps plus the ripples that the lattice could not keep.
    """
    factor, sketch = sketch_integral(query, request)
    dates_per_probe = len(query.default_probability) / len(sketch.values)
    ripples = find_ripples(engine.pool, request, sketch)
    engine.smooth &= drifts_slowly(ripples)

    values_by_lattice, errors = [sketch.values], [1.0]
    coarser: list[Engine] = []
    while (finer := engine.finer()) is not None:
        if not finer.on_lattice:
            return finer, 0.0
        work_on_all_dates = sketch.nodes * finer.cost * dates_per_probe
        if len(values_by_lattice) > 2 and work_on_all_dates > _MOST_REFINED_WORK:
            break
        check_work_limit(sketch.nodes * finer.cost)
        values = sketch.again(finer, finer.width, request.threads)
        errors = [
            float(request.tranche_error(values - earlier).max())
            for earlier in values_by_lattice[-2:]
        ]
        values_by_lattice.append(values)
        if (
            len(errors) == 2
            and errors[0] <= 3 * request.allowed_error
            and errors[1] <= request.allowed_error / 2
            and all(finer.unit <= ripple.unit for ripple in ripples)
        ):
            return engine, 0.0
        engine, coarser = finer, [*coarser[-1:], engine]

    drifting = any(ripple.drift for ripple in ripples)
    if coarser and max(errors) > request.allowed_error and drifting:
        # Over the factor a drifting ripple mostly cancels, which the sketch's few nodes miss.
        passes = request.passes * dates_per_probe
        full = factor.integrate(request._replace(integrand=engine, passes=passes))
        gaps = [full.again(other, other.width, request.threads) - full.values for other in coarser]
        errors = [float(request.tranche_error(gap).max()) for gap in gaps]
    lost_ripples = [ripple for ripple in ripples if engine.unit > _RIPPLE_LOST * ripple.unit]
    return engine, max(errors) + sum(ripple.error for ripple in lost_ripples)

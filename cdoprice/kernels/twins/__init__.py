"""Every kernel in plain NumPy, to state its formula, test the C, and serve without a compiler."""

from cdoprice.kernels.twins.counts import count_puts
from cdoprice.kernels.twins.factor import conditional, normal_cdf, normal_quantile, spline
from cdoprice.kernels.twins.grid import panel_sums, plan, trapezoid
from cdoprice.kernels.twins.halves import halves, halves_adjoint
from cdoprice.kernels.twins.lattice import adjoint, panjer, recursion
from cdoprice.kernels.twins.outcomes import outcome_values, outcomes
from cdoprice.kernels.twins.stein import (
    corrected,
    moments,
    next_terms,
    pooled_moments,
    power_slopes,
    power_sums,
)
from cdoprice.kernels.twins.survival import survival_legs

__all__ = [
    "adjoint",
    "conditional",
    "corrected",
    "count_puts",
    "halves",
    "halves_adjoint",
    "moments",
    "next_terms",
    "normal_cdf",
    "normal_quantile",
    "outcome_values",
    "outcomes",
    "panel_sums",
    "panjer",
    "plan",
    "pooled_moments",
    "power_slopes",
    "power_sums",
    "recursion",
    "spline",
    "survival_legs",
    "trapezoid",
]

"""Every kernel in plain NumPy, to state its formula, test the C, and serve without a compiler."""

from cdoprice.kernels.twins.buckets import bucket_puts
from cdoprice.kernels.twins.counts import count_puts
from cdoprice.kernels.twins.factor import (
    conditional,
    grouped_conditional,
    normal_cdf,
    normal_quantile,
    spline,
)
from cdoprice.kernels.twins.grid import panel_sums, plan, trapezoid
from cdoprice.kernels.twins.halves import halves, halves_adjoint
from cdoprice.kernels.twins.hipp import diverged, hipp_exponent, panjer
from cdoprice.kernels.twins.lattice import adjoint, recursion
from cdoprice.kernels.twins.loan_defaults import controlled_gaps, default_effects, draw_defaults
from cdoprice.kernels.twins.loan_moments import loan_cumulants, sector_sums
from cdoprice.kernels.twins.loan_paths import loan_paths, path_normals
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
from cdoprice.kernels.twins.transforms import multiply_transforms, saddle_points

__all__ = [
    "adjoint",
    "bucket_puts",
    "conditional",
    "controlled_gaps",
    "corrected",
    "count_puts",
    "default_effects",
    "diverged",
    "draw_defaults",
    "grouped_conditional",
    "halves",
    "halves_adjoint",
    "hipp_exponent",
    "loan_cumulants",
    "loan_paths",
    "moments",
    "multiply_transforms",
    "next_terms",
    "normal_cdf",
    "normal_quantile",
    "outcome_values",
    "outcomes",
    "panel_sums",
    "panjer",
    "path_normals",
    "plan",
    "pooled_moments",
    "power_slopes",
    "power_sums",
    "recursion",
    "saddle_points",
    "sector_sums",
    "spline",
    "survival_legs",
    "trapezoid",
]

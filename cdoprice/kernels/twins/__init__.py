"""Each kernel in plain NumPy: its definition, its test, and its stand-in without a compiler."""

from cdoprice.kernels.twins.factor import conditional, normal_cdf, normal_quantile, spline
from cdoprice.kernels.twins.grid import panel_sums, plan, trapezoid
from cdoprice.kernels.twins.lattice import adjoint, panjer, recursion
from cdoprice.kernels.twins.stein import corrected, moments

__all__ = [
    "adjoint",
    "conditional",
    "corrected",
    "moments",
    "normal_cdf",
    "normal_quantile",
    "panel_sums",
    "panjer",
    "plan",
    "recursion",
    "spline",
    "trapezoid",
]

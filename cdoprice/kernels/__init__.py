"""The hot loops: compiled if a compiler was at hand, and otherwise in NumPy.

``twins`` holds the NumPy versions, and documents each function. The variable ``CDOPRICE_BACKEND``
picks ``numpy``, or caps the instruction set at ``baseline``, ``avx2`` or ``avx512``.
"""

import os
from importlib.util import find_spec
from typing import TYPE_CHECKING

_VECTOR_BITS = {"baseline": 128, "avx2": 256}
_requested = os.environ.get("CDOPRICE_BACKEND", "").strip().lower()

BUILT = find_spec("cdoprice.kernels._native") is not None
BACKEND = "native" if BUILT and _requested != "numpy" else "numpy"
INSTRUCTIONS = ""

if BACKEND == "native":
    from cdoprice.kernels import native

    INSTRUCTIONS = native.choose(_VECTOR_BITS.get(_requested, 512))

if TYPE_CHECKING or BACKEND == "native":
    from cdoprice.kernels import native as _backend
else:
    from cdoprice.kernels import twins as _backend

normal_cdf = _backend.normal_cdf
normal_quantile = _backend.normal_quantile
spline = _backend.spline
conditional = _backend.conditional
grouped_conditional = _backend.grouped_conditional
plan = _backend.plan
trapezoid = _backend.trapezoid
panel_sums = _backend.panel_sums
moments = _backend.moments
pooled_moments = _backend.pooled_moments
next_terms = _backend.next_terms
corrected = _backend.corrected
loan_cumulants = _backend.loan_cumulants
sector_sums = _backend.sector_sums
draw_defaults = _backend.draw_defaults
default_effects = _backend.default_effects
controlled_gaps = _backend.controlled_gaps
recursion = _backend.recursion
adjoint = _backend.adjoint
panjer = _backend.panjer
hipp_exponent = _backend.hipp_exponent
diverged = _backend.diverged
bucket_puts = _backend.bucket_puts
multiply_transforms = _backend.multiply_transforms
saddle_points = _backend.saddle_points
halves = _backend.halves
halves_adjoint = _backend.halves_adjoint
survival_legs = _backend.survival_legs
path_normals = _backend.path_normals
loan_paths = _backend.loan_paths
power_sums = _backend.power_sums
power_slopes = _backend.power_slopes
count_puts = _backend.count_puts
outcomes = _backend.outcomes
outcome_values = _backend.outcome_values

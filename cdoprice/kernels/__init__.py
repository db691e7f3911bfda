"""The hot loops: compiled where a compiler was at hand, and in NumPy everywhere.

``twins`` documents each function. ``CDOPRICE_BACKEND`` picks ``numpy``, or caps the instruction
set at ``baseline``, ``avx2`` or ``avx512``.
"""

import os
from importlib.util import find_spec
from typing import TYPE_CHECKING

_VECTOR_BITS = {"baseline": 128, "avx2": 256}
_wanted = os.environ.get("CDOPRICE_BACKEND", "").strip().lower()

BUILT = find_spec("cdoprice.kernels._native") is not None
BACKEND = "native" if BUILT and _wanted != "numpy" else "numpy"
INSTRUCTIONS = ""

if BACKEND == "native":
    from cdoprice.kernels import native

    INSTRUCTIONS = native.choose(_VECTOR_BITS.get(_wanted, 512))

if TYPE_CHECKING or BACKEND == "native":
    from cdoprice.kernels import native as _chosen
else:
    from cdoprice.kernels import twins as _chosen

normal_cdf = _chosen.normal_cdf
normal_quantile = _chosen.normal_quantile
spline = _chosen.spline
conditional = _chosen.conditional
plan = _chosen.plan
trapezoid = _chosen.trapezoid
panel_sums = _chosen.panel_sums
moments = _chosen.moments
corrected = _chosen.corrected
recursion = _chosen.recursion
adjoint = _chosen.adjoint
panjer = _chosen.panjer
halves = _chosen.halves
halves_adjoint = _chosen.halves_adjoint
survival_legs = _chosen.survival_legs
power_sums = _chosen.power_sums
power_slopes = _chosen.power_slopes
outcomes = _chosen.outcomes
outcome_values = _chosen.outcome_values

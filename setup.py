"""Builds the C kernels. They are optional: without a compiler the package runs on NumPy."""

import sys
from glob import glob

from setuptools import Extension, setup

kernels = Extension(
    "cdoprice.kernels._native",
    sources=sorted(glob("cdoprice/kernels/c/*.c")),
    depends=sorted(glob("cdoprice/kernels/c/*.h")),
    extra_compile_args=["-O3", "-g0", "-std=gnu11", "-ffp-contract=fast", "-fno-math-errno"],
    libraries=["m"],
    py_limited_api=True,
    optional=True,
)

# They use GCC's vector types and aligned_alloc, and Windows' own compiler and library lack both.
extensions = [] if sys.platform == "win32" else [kernels]

setup(ext_modules=extensions, options={"bdist_wheel": {"py_limited_api": "cp311"}})

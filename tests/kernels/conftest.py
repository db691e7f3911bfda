"""The compiled kernels at each instruction set, and seeded random numbers."""

import numpy as np
import pytest

from cdoprice import kernels


@pytest.fixture(params=[128, 256, 512])
def native(request):
    if not kernels.BUILT:
        pytest.skip("the kernels are not built")
    from cdoprice.kernels import native

    native.choose(request.param)
    yield native
    native.choose(512)


@pytest.fixture
def rng():
    return np.random.default_rng(1)

"""The loan simulation's kernels against their twins, and its generator against published values."""

import numpy as np
import pytest

from cdoprice import kernels
from cdoprice.copulas.sector_factors import SectorFactors
from cdoprice.engines.base import Settings
from cdoprice.kernels import twins
from cdoprice.kernels.twins.loan_paths import philox
from cdoprice.loans.monte_carlo import simulate_batches
from cdoprice.loans.pool import LoanPool
from cdoprice.loans.query import Paydown, TapeQuery
from cdoprice.market.hazards import Hazards

pytestmark = pytest.mark.once


@pytest.mark.parametrize(
    ("counter", "key", "expected"),
    [
        ([0] * 4, 0, [0x6627E8D5, 0xE169C58D, 0xBC57AC4C, 0x9B00DBD8]),
        ([2**32 - 1] * 4, 2**64 - 1, [0x408F276D, 0x41C83B0E, 0xA20BC7C6, 0x6D5451FD]),
        (
            [0x243F6A88, 0x85A308D3, 0x13198A2E, 0x03707344],
            0x299F31D0_A4093822,
            [0xD16CFE09, 0x94FDCCEB, 0x5001E420, 0x24126EA1],
        ),
    ],
)
def test_philox_gives_the_known_answers_of_random123(counter, key, expected):
    assert np.ravel(philox(list(np.array(counter, np.uint64)[:, None]), key)).tolist() == expected


@pytest.mark.parametrize(("seed", "first"), [(0, 0), (2**53 - 1, 64), (2**53, 2**35)])
def test_the_normals_match_their_twin(native, seed, first):
    expected = twins.path_normals(seed, first, 200, 3)
    np.testing.assert_allclose(native.path_normals(seed, first, 200, 3), expected, atol=1e-11)


@pytest.mark.parametrize(
    ("borrowers", "dof", "held", "paydown"),
    [
        (1, np.inf, 0.0, Paydown()),
        (150, np.inf, 0.0, Paydown(True, 0.1, 0.3)),
        (150, 1.0, 1.5, Paydown(True)),
        (40, 4.5, 0.7, Paydown(clean_up=0.4)),
    ],
)
def test_the_paths_match_their_twin(native, monkeypatch, borrowers, dof, held, paydown):
    rng = np.random.default_rng(1)
    borrower = np.arange(borrowers).repeat(rng.integers(1, 4, borrowers))
    count = len(borrower)
    rates = rng.choice([0, 1e-3, 0.02, 0.1, 0.5], (borrowers, 3))
    rates[0], rates[5:6], rates[6:7] = 0.2, 0, 500
    pool = LoanPool(
        Hazards(np.array([1.0, 2.2]), rates),
        borrower,
        rng.dirichlet(np.ones(count)),
        rng.random(count),
        rng.choice([0.1, 2.0, 3.3, 6.0, np.inf], count),
        rng.random(count) < 0.5,
        held,
    )
    root = np.array([[1, 0], [0.6, 0.8], [-0.8, 0.6]])
    loading = rng.choice([0, 1, -1, -0.4, 0.3, 0.7, 0.999], borrowers)
    factors = SectorFactors(rng.integers(0, 3, borrowers), loading, root, dof)
    times = np.array([1e-9, 0.5, 1, 2, 2 + 1e-9, 3, 3.5, 4, 5])
    settings = Settings("monte-carlo", 1, 1, 9000 if borrowers == 40 else 1000, 2**53 - 1)
    points = np.array([0.02, 0.1, 0.5])
    query = TapeQuery(pool, factors, times, times % 1 == 0, points, paydown, settings)
    results = []
    for backend in native, twins:
        monkeypatch.setattr(kernels, "loan_paths", backend.loan_paths)
        results.append(simulate_batches(query))
    np.testing.assert_allclose(*results, rtol=0, atol=1e-11)

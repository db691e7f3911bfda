"""The pool's expected loss and balance, against numerical integrals."""

import numpy as np
import pytest
from scipy.integrate import quad

from cdoprice.loans.pool import LoanPool
from cdoprice.market.hazards import Hazards

pytestmark = pytest.mark.once

KNOTS = [1.0, 2.5]
RATES = [[0.02, 0.3, 0.1], [0.0, 1e-6, 2.0], [0.0, 0.0, 0.0]]
LOANS = [  # borrower, balance, LGD, term, linear
    (0, 0.2, 0.4, 3.0, True),
    (0, 0.1, 0.7, 2.0, False),
    (1, 0.3, 1.0, 4.2, True),
    (1, 0.1, 0.5, np.inf, False),
    (1, 0.1, 0.5, 1.7, True),
    (2, 0.2, 0.6, 0.4, True),
]
TIMES = np.array([1e-9, 0.5, 1.0, 2.0, 2.0 + 1e-9, 3.3, 7.0])


def intensity(time, borrower):
    return RATES[borrower][sum(time > knot for knot in KNOTS)]


def survival(time, borrower):
    return np.exp(-quad(intensity, 0, time, (borrower,), points=KNOTS)[0])


def owed(time, loan, held):
    _, balance, _, term, linear = loan
    if time > held + term:
        return 0.0
    return balance * (1 - max(time - held, 0) / term) if linear else balance


def loss_density(time, loan, held):
    return loan[2] * owed(time, loan, held) * intensity(time, loan[0]) * survival(time, loan[0])


def make_pool(held):
    columns = map(np.array, zip(*LOANS, strict=True))
    return LoanPool(Hazards(np.array(KNOTS), np.array(RATES)), *columns, held)


@pytest.mark.parametrize("held", [0.0, 1.0, 1.3, 10.0])
def test_the_expected_loss_is_the_integral_over_the_default_time(held):
    def integral(time, loan):
        return quad(loss_density, 0, time, (loan, held), points=[*KNOTS, held, held + loan[3]])[0]

    expected = [sum(integral(time, loan) for loan in LOANS) for time in TIMES]
    np.testing.assert_allclose(make_pool(held).expected_loss(TIMES), expected, rtol=1e-9)


@pytest.mark.parametrize("held", [0.0, 1.0, 1.3, 10.0])
def test_the_expected_balance_is_what_the_survivors_owe(held):
    expected = [
        sum(owed(time, loan, held) * survival(time, loan[0]) for loan in LOANS) for time in TIMES
    ]
    np.testing.assert_allclose(make_pool(held).expected_balance(TIMES), expected, rtol=1e-9)

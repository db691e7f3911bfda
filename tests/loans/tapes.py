"""Short ways to make deals on small tapes."""

import numpy as np
import pandas as pd
from helpers import column, near

import cdoprice

TAPE_KEYS = ("replenish_until", "ratings")


def tape_deal(loans, **keys):
    """A deal on the tape with these columns. Portfolio keys and deal keys go in one call."""
    portfolio = {"file": pd.DataFrame(loans)} | {k: keys.pop(k) for k in TAPE_KEYS if k in keys}
    keys = {"copula": {"correlation": 0.2}, "tranches": [0, 0.02, 0.06, 1], "rate": 0.03} | keys
    return cdoprice.load_deal({"portfolio": portfolio, **keys})


def random_loans(count, seed=0, amortising=True):
    """Loans of uneven size in three sectors. Amortising ones come two to a borrower."""
    rng = np.random.default_rng(seed)
    borrower = np.arange(count) // (2 if amortising else 1)
    loans = {
        "Borrower": [f"B{number}" for number in borrower],
        "Balance": rng.lognormal(13, 0.5, count).round(-3),
        "PD": rng.uniform(0.002, 0.03, count).round(4)[borrower],
        "LGD": rng.uniform(0.2, 0.6, count).round(2),
        "Sector": np.array(["Autos", "Food", "Media"])[borrower % 3],
    }
    if amortising:
        loans["Maturity"] = rng.uniform(0.3, 7, count).round(2) + 0.003
        loans["Repayment"] = rng.choice(["bullet", "linear"], count)
    return loans


def ordinary_pool(loans):
    """The pool of names that equals a tape of single loans that outlive the deal."""
    return {
        "intensity": -np.log1p(-np.asarray(loans["PD"])),
        "nominal": loans["Balance"],
        "recovery": 1 - np.asarray(loans["LGD"]),
    }


def assert_within_errors(result, expected_bp, other_error_bp=0.0, relative=0.0):
    """Each break-even is within four combined standard errors, and a share, of the expected one."""
    error = np.hypot(column(result, "standard_error_bp"), other_error_bp)
    allowed = 4 * error + relative * np.abs(expected_bp) + 1e-9
    near((column(result) - expected_bp) / allowed, 0, 1)

"""The files that ``cdoprice init`` writes: a commented deal, and a synthetic pool."""

from random import Random

_DEAL = """\
# A synthetic CDO. Price it with: cdoprice price deal.yaml
# A fraction may be typed 0.03, 3e-2 or 3%. Paths are relative to this file.
name: Five-year investment grade

portfolio:
  companies: 100
  # Each of these is one number for all, a list, or a file with one number a name.
  intensity: cdo_intensity.dat  # defaults a year; or give CDS quotes as spread_bp
  nominal: 10000000             # or cdo_nominal.dat, whose nominals differ
  recovery: 40%                 # or {beta: {mean: 50%, sd: 26%}}

copula:
  type: gaussian                # clayton, student, double-t, nig, base-correlation
  correlation: 30%              # between two names; or loading, its square root

# Ascending points, or a list of {attach, detach, running_bp, upfront, notional}.
tranches: [0, 3%, 6%, 10%, 100%]

maturity: 5                     # years
frequency: 4                    # coupons a year
rate: 4%                        # flat, compounded continuously
method: exact                   # stein, hipp3, monte-carlo and others

# Every name here loses the same amount, so stein switches between its Poisson
# and Gauss laws. With unequal losses it uses Gauss alone. See: cdoprice compare
"""


def starter_files() -> dict[str, str]:
    """Return each file's text by its name. The seed is fixed, so the pool never changes."""
    rng = Random(2008)
    intensities = [0.004 * 6 ** rng.random() for _ in range(100)]
    nominals = [5_000_000 * (1 + int(3 * rng.random())) for _ in range(100)]
    return {
        "deal.yaml": _DEAL,
        "cdo_intensity.dat": "".join(f"{value:.6f}\n" for value in intensities),
        "cdo_nominal.dat": "".join(f"{value}\n" for value in nominals),
    }

# A synthetic CDO. Price it with: cdoprice price configs/deal.yaml
# A fraction may be typed 0.03, 3e-2 or 3%. Paths are relative to this file.
name: Five-year investment grade

portfolio:
  companies: 100
  # Each of these is one number for all, a list, or a file with one number a name.
  intensity: ../data/cdo_intensity.dat  # defaults a year; or give spread_bp
  nominal: ../data/cdo_nominal.dat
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

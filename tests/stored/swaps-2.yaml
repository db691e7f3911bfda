version: 2
name: Deposits, swaps and dates as pillars
valuation_date: 2026-11-17
maturity: 2031-12-20
copula:
  type: base-correlation
  correlations: {0.1: 0.36716505772329894}
tranches:
- {attach: 0.0, detach: 0.1, running_bp: 500.0, upfront: 0.08}
rate:
  swap_rates: {3Y: 0.04, 7Y: 0.046}
  deposit_rates: {6M: 0.036, 1Y: 0.037}
  deposit_day_count: ACT/360
  fixed_frequency: 2
  fixed_day_count: 30/360
portfolio:
  companies: 6
  tenors: [3.0, 5.0, 2026-12-20]
  recovery: [0.4, 0.4, 0.25, 0.4, 0.35, 0.4]
  nominal: [10000000.0, 15000000.0, 5000000.0, 10000000.0, 20000000.0, 10000000.0]
  spread_bp:
  - [42.0, 60.0, 20.0]
  - [63.0, 90.0, 20.0]
  - [168.0, 240.0, 20.0]
  - [91.0, 130.0, 20.0]
  - [35.0, 50.0, 20.0]
  - [126.0, 180.0, 20.0]
  names: [Alder, Birch, Cedar, Elm, Fir, Oak]

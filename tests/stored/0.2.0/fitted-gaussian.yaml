version: 2
name: Seasoned pool
valuation_date: 2026-11-17
maturity: 2031-12-20
copula: {type: gaussian, correlation: 0.4216446105576536}
tranches:
- {attach: 0.0, detach: 0.15, running_bp: 500.0, upfront: 0.1, notional: 1000000.0, name: Equity}
- {attach: 0.15, detach: 0.4, running_bp: 100.0, maturity: 2029-12-20}
- {attach: 0.4, detach: 1.0}
upfront_on: outstanding
rate:
  swap_rates: {1Y: 0.038, 5Y: 0.036}
portfolio:
  companies: 6
  defaulted: {C: 0.3}
  tenors: [3.0, 5.0]
  recovery: [0.4, 0.25, 0.4, 0.5, 0.4, 0.3]
  nominal: [1.0, 2.0, 1.0, 3.0, 2.0, 1.0]
  spread_bp:
  - [50.0, 70.0]
  - [110.0, 130.0]
  - [80.0, 95.0]
  - [170.0, 190.0]
  - [30.0, 45.0]
  - [240.0, 250.0]
  names: [A, B, C, D, E, F]

name: Stored
valuation_date: 2026-11-17
maturity: 5.0
copula:
  type: compound-correlation
  correlations: [0.41859467630297703, 0.1272758637414735]
tranches:
- {attach: 0.0, detach: 0.1, running_bp: 500.0, upfront: 0.09}
- {attach: 0.1, detach: 0.2, running_bp: 200.0}
rate:
  zero_rates: {1.0: 0.03, 5.002739726027397: 0.035}
portfolio:
  companies: 10
  defaulted: {C: 0.9}
  tenors: [3.0, 5.0]
  recovery: 0.4
  nominal: 0.1
  spread_bp:
  - [70.0, 60.0]
  - [70.0, 70.0]
  - [70.0, 80.0]
  - [70.0, 90.0]
  - [70.0, 100.0]
  - [70.0, 110.0]
  - [70.0, 120.0]
  - [70.0, 130.0]
  - [70.0, 140.0]
  - [70.0, 150.0]
  names: [A, B, C, D, E, F, G, H, I, 'NO']

name: Seasoned pool
valuation_date: 2026-11-17
maturity: 5Y
portfolio:
  names: [A, B, C, D, E, F]
  nominal: [1, 2, 1, 3, 2, 1]
  recovery: [40%, 25%, 40%, 50%, 40%, 30%]
  spread_bp: {3Y: [50, 110, 80, 170, 30, 240], 5Y: [70, 130, 95, 190, 45, 250]}
  defaulted: {C: 30%}
rate: {swap_rates: {1Y: 3.8%, 5Y: 3.6%}}
copula: {type: gaussian, correlation: 30%}
upfront_on: outstanding
tranches:
- {attach: 0, detach: 15%, running_bp: 500, upfront: 10%, notional: 1000000, name: Equity}
- {attach: 15%, detach: 40%, running_bp: 100, maturity: 3Y}
- {attach: 40%, detach: 100%}

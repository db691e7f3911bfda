# A synthetic index with tranche quotes. Fit it with: cdoprice calibrate FILE
name: Synthetic index
valuation_date: 2026-11-17
maturity: 5Y
portfolio:
  file: ../data/spreads.csv
  index_quotes: {coupon_bp: 100, spread_bp: {5Y: 58}}
rate: ../data/rates.csv
copula: {type: gaussian, correlation: 40%}
tranches:
  - {attach: 0, detach: 3%, running_bp: 100, upfront: 35.2%}
  - {attach: 3%, detach: 7%, running_bp: 100, upfront: 5.1%}
  - {attach: 7%, detach: 15%, running_bp: 100, upfront: -1.2%}

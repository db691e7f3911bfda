# With fixed recoveries of 40%, no loss reaches 60-100%. A recovery model fits its quote.
name: Synthetic index with a super senior quote
valuation_date: 2026-11-17
portfolio:
  file: ../data/spreads.csv
  index_quotes: {coupon_bp: 100, spread_bp: {5Y: 58}}
  recovery_model: {type: markdown, floor: 0}
rate: ../data/rates.csv
copula: {type: gaussian, correlation: 40%}
tranches:
  - {attach: 0, detach: 3%, running_bp: 100, upfront: 38.1%}
  - {attach: 3%, detach: 7%, running_bp: 100, upfront: 8.9%}
  - {attach: 60%, detach: 100%, running_bp: 4}

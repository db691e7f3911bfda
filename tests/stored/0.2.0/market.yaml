# An index and its tranches, as they are quoted.
# Fit it with: cdoprice calibrate market.yaml --model base --output fitted.yaml
name: Synthetic index
valuation_date: 2026-11-17
maturity: 5Y
portfolio:
  file: spreads.csv             # valuation_date picks the rows of each table
  index_quotes: {file: quotes.csv, coupon_bp: 100}
rate: rates.csv
copula: {type: gaussian, correlation: 40%}
tranches: {file: quotes.csv, running_bp: 100}

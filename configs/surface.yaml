# Tranche quotes at three maturities on four dates. Fit them with: cdoprice calibrate FILE
name: Synthetic index
valuation_date: 2026-11-17
portfolio:
  file: ../data/spreads.csv
  index_quotes: {file: ../data/tranches.csv, coupon_bp: 100}
rate: ../data/rates.csv
copula: {type: gaussian, correlation: 40%}
tranches: {file: ../data/tranches.csv, running_bp: 100}

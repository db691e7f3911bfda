name: Synthetic index on a base correlation curve
valuation_date: 2026-11-17
maturity: 5Y
portfolio:
  file: ../data/spreads.csv
rate: ../data/rates.csv
copula:
  type: base-correlation
  correlations: {3%: 42%, 7%: 50%, 15%: 62%}
tranches: [0, 1.5%, 3%, 7%, 15%, 100%]

name: Bespoke pool on the index's curve
valuation_date: 2026-11-17
maturity: 5Y
portfolio:
  companies: 80
  spread_bp: {3Y: 70, 5Y: 95}
rate: ../data/rates.csv
copula:
  type: base-correlation
  index: index-curve.yaml
tranches: [0, 5%, 10%, 20%]

valuation_date: 2026-11-17
maturity: 5Y
portfolio: {companies: 20, spread_bp: {3Y: 70, 5Y: 95}}
rate: rates.csv
copula: {type: base-correlation, index: fitted-surface.yaml}
tranches: [0, 5%, 10%, 20%]

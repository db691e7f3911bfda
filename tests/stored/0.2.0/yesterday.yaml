# A market for a book: any dated deal, such as calibrate writes.
valuation_date: 2026-11-16
portfolio:
  file: spreads.csv             # valuation_date picks the rows of each table
  index_quotes: {file: quotes.csv, coupon_bp: 100}
rate: rates.csv
copula:
  type: base-correlation
  correlations:
    3Y: {3%: 44%, 7%: 52%, 15%: 63%}
    5Y: {3%: 41%, 7%: 50%, 15%: 62%}

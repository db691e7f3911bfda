name: Five-name basket
portfolio:
  names: [AUTO, BANK, ENERGY, RETAIL, TELCO]
  spread_bp: [80, 90, 100, 110, 120]
  recovery: [40%, 25%, 40%, 30%, 50%]
copula: {type: clayton, theta: 0.2}
baskets: [1, 2, 3]

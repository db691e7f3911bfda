valuation_date: 2026-11-17
portfolio: {names: [V, W, X, Y1, Z], spread_bp: [60, 80, 100, 120, 140]}
copula: {type: clayton, theta: 0.3}
baskets: [1, {rank: 2, running_bp: 100}]

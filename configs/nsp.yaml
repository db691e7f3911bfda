# The labels and meanings of Premia's Nsp form. Every value here is the default.
Number of companies: 100
Intensity: 0.01
Type of recovery: Constant 0.4
Copula: Gaussian
Copula parameters: 0.03
Tranches: 0 0.03 0.06 0.1 1
Maturity: 5
Interest rate: 0.04
Number of coupon payments per year: 4

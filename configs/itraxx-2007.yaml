# Quotes from Hull, Options, Futures, and Other Derivatives, chapter 25.
name: iTraxx Europe, 31 January 2007
portfolio: {companies: 125, intensity: 0.382%}
copula: {type: gaussian, correlation: 0.2}
rate: 3%
tranches:
  - {attach: 0, detach: 3%, running_bp: 500, upfront: 10.34%}
  - {attach: 3%, detach: 6%, running_bp: 41.59}
  - {attach: 6%, detach: 9%, running_bp: 11.95}
  - {attach: 9%, detach: 12%, running_bp: 5.60}
  - {attach: 12%, detach: 22%, running_bp: 2.00}

name: Three rating groups
portfolio:
  groups:
    - {companies: 60, intensity: 0.6%, nominal: 10, correlation: 25%}
    - {companies: 30, intensity: 1.5%, nominal: 10, correlation: 35%}
    - companies: 10
      intensity: 5%
      nominal: 5
      correlation: 45%
      recovery: {beta: {mean: 30%, sd: 20%}}
copula: {type: double-t, factor_dof: 5, name_dof: 5}
tranches:
  - {attach: 0, detach: 3%, running_bp: 500, upfront: 45%, notional: 10000000}
  - {attach: 3%, detach: 7%, running_bp: 300}
  - {attach: 0, detach: 7%}

name: nsp-files
portfolio: {companies: 100, intensity: ../../../shared/market/cdo_intensity.dat, nominal: ../../../shared/market/cdo_nominal.dat,
  recovery: 0.4}
copula: {type: gaussian, correlation: 0.3}
tranches: [0, 0.03, 0.06, 0.1, 1]
maturity: 5
frequency: 4
rate: 0.04
tranche_units: amount

name: Nominals that share no unit
portfolio:
  intensity: ../data/cdo_intensity.dat
  nominal: ../data/uneven_nominal.dat
copula: {type: gaussian, correlation: 30%}

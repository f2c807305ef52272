# Use this file as --model. Its scores are from rows held back from the fit.
#
# A logistic curve that also knows the day and the neighbouring hours.
#
# d = 1 / (1 + exp(c0 + c1 kt + c2 t + c3 h + c4 K + c5 psi)), with t in hours and h in degrees.
format_version: 1
model: brl
step_seconds: 3600
monthly_error: 0.0029
coefficients: [-5.377743106, 9.449833922, 0.0001326663854, -0.0005512053201, -0.007926748367, -0.063576617]
software: diffmap 0.1.0
data:
  files: [simulated.zarr]
  simulated: true
  rows: 3991
  first_day: '2011-01-01'
  last_day: '2011-12-31'
  stations:
  - {station: '466940', latitude: 25.1333, longitude: 121.7405, elevation: 27.0, rows: 3991}
method:
  checks: [default]
  split: days
  smooth: null
  seed: 0
  monthly_error_split: months
scores:
  diffuse_fraction: {n: 3991, mbe: -0.00348, rmbe_pct: -0.52088, rmse: 0.01, rrmse_pct: 1.49667, mae: 0.008,
    meape_pct: 1.09508, lse: 0.39931, ksi: 0.00787, ksi_pct: 35.30922, over: 0.00137, over_pct: 6.14267}
  dhi: {n: 3991, mbe: -1.03669, rmbe_pct: -0.5318, rmse: 5.0499, rrmse_pct: 2.59048, mae: 3.14565, meape_pct: 1.09509,
    lse: 101776.25817, ksi: 1.98675, ksi_pct: 17.34497, over: 0.07438, over_pct: 0.6494}
  dni: {n: 3991, mbe: 1.48772, rmbe_pct: 0.54364, rmse: 6.30363, rrmse_pct: 2.30344, mae: 4.65161, meape_pct: 2.56166,
    lse: 158585.56345, ksi: 4.54826, ksi_pct: 19.77333, over: 0.23711, over_pct: 1.03083}
  monthly_fraction: {n: 12, mbe: -0.0026, rmbe_pct: -0.49868, rmse: 0.00279, rrmse_pct: 0.53608, mae: 0.0026,
    meape_pct: 0.53305, lse: 9.0e-05, ksi: 0.0026, ksi_pct: 3.33768, over: 0.0, over_pct: 0.0}

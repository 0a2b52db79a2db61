# Slow and weak, so that a controller keeps a large error: a restart that mishandles it then shows.
format: 1
model: transfer_matrix
inputs:
  u1: {value: 47, range: [0, 100]}
  u2: {value: 33, range: [0, 100]}
  u3: {value: 61, range: [0, 100]}
  u4: {value: 22, range: [0, 100]}
outputs:
  y1: {value: 50, range: [0, 100]}
  y2: {value: 50, range: [0, 100]}
elements:
  - {from: u1, to: y1, gain: 0.1, lags: [3min]}
  - {from: u2, to: y2, gain: 0.1, lags: [3min]}

# A steam heater for docker-compose.yml.
format: 1
model: transfer_matrix
inputs:
  steam: {value: 40, range: [0, 100], unit: "%"}   # holding:0
outputs:
  temperature: {value: 80, range: [0, 200], unit: °C}   # input:0
elements:
  - {from: steam, to: temperature, gain: 1.5, lags: [40s], delay: 10s}

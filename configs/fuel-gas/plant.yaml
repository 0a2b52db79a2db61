# A refinery's fuel-gas header. LPG is cheap and slow, natural gas is dear and fast, and a flare relieves
# high pressure. Furnace demand and off-gas are the loads, in percent of the LPG flow range.
#
# Try: plantsim run plant.yaml --speed 60, then write 75 to ns=2;s=demand and watch ns=2;s=pressure fall.
# Write 9 (minutes) to ns=2;s=lpg_delay to see how a controller copes with a wrong dead time.
format: 1
model: fuel-gas

parameters:
  lpg_gain: 0.3     # percent of the pressure range per percent of flow
  lpg_lag: 3min
  lpg_delay: 6min
  ng_gain: 0.3
  ng_lag: 30s

inputs:
  lpg_valve:   {value: 40, range: [0, 100], unit: "%"}               # holding:0
  ng_valve:    {value: 10, range: [0, 100], unit: "%"}               # holding:2
  flare_valve: {value: 0,  range: [0, 100], unit: "%"}               # holding:4
  demand:      {value: 70, range: [0, 100], unit: "%", load: true}   # holding:6
  offgas:      {value: 20, range: [0, 100], unit: "%", load: true}   # holding:8

outputs:            # at rest, each flow equals its valve's position
  pressure:    {value: 3.0, range: [0, 6], unit: bar}                # input:0
  lpg_flow:    {range: [0, 100], unit: "%"}                          # input:2
  ng_flow:     {range: [0, 100], unit: "%"}                          # input:4
  flare_flow:  {range: [0, 100], unit: "%"}                          # input:6
  flared:      {range: [0, 10000], unit: "%·min"}                    # input:8, a running total

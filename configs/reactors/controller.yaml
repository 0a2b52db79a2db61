# Two reactors and a slow analyser, under the adaptive Smith predictor. The lags shorten as the flow rises.
#
# The demo doubles the flow. The model is refitted after each move of SP.
#
# Try: dcsblocks write AC1.SP 52, wait for the window to end, then dcsblocks read AC1.ESTLAG AC1.ADOPTED.
format: 1
name: reactors
scan: 1s
opcua: {listen: "127.0.0.1:4840", anonymous: operator}
devices:
  plant: {driver: modbus, address: "127.0.0.1:5020", timeout: 1s}

points:
  AT1: {type: AI, ptdesc: Concentration, device: plant, address: "input:0"}
  AC1:
    type: ASMITH
    ptdesc: Concentration
    pv: AT1.PV
    ctlactn: REVERSE
    mode: AUTO
    sp: 50
    tm: 5s
    mgain: 0.955
    tlg1: 1.57s
    tlg2: 1.57s
    td: 20s
    tdmin: 15s
    tdmax: 35s
    window: 2min
  FV1: {type: AO, ptdesc: Valve, device: plant, address: "holding:0", op: AC1.OP}

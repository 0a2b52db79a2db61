# A vacuum column under the adaptive Smith predictor, which starts from a model and refits it after each move of SP.
#
# The demo lengthens the real dead time from 20 s to 30 s, and the next moves overshoot until the model has caught up.
#
# Try: dcsblocks write TC1.SP 52, wait for the window to end, then dcsblocks read TC1.ESTTD TC1.ADOPTED.
format: 1
name: vacuum-column
scan: 1s
opcua: {listen: "127.0.0.1:4840", anonymous: operator}
devices:
  plant: {driver: modbus, address: "127.0.0.1:5020", timeout: 1s}

points:
  TT1: {type: AI, ptdesc: Temperature, device: plant, address: "input:0"}
  TC1:
    type: ASMITH
    ptdesc: Temperature
    pv: TT1.PV
    ctlactn: REVERSE
    mode: AUTO
    sp: 50
    tm: 10s
    mgain: 0.57
    tlg1: 8.6s
    tlg2: 8.6s
    td: 20s
    tdmin: 15s
    tdmax: 35s
    window: 2min
  FV1: {type: AO, ptdesc: Valve, device: plant, address: "holding:0", op: TC1.OP}

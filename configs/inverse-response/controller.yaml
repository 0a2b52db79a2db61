# A process that first moves the wrong way. The negative TLD turns on the Smith predictor's compensator, so the PI
# does not chase the dip. A plain controller oscillates without end at a gain of 7/3.
#
# Try: dcsblocks write LC1.SP 55, and watch LC1.PV fall before it rises.
format: 1
name: inverse-response
scan: 1s
opcua: {listen: "127.0.0.1:4840", anonymous: operator}
devices:
  plant: {driver: modbus, address: "127.0.0.1:5020", timeout: 1s}

points:
  LT1: {type: AI, ptdesc: Level, device: plant, address: "input:0"}
  LC1:
    type: SMITH
    ptdesc: Level
    pv: LT1.PV
    ctlactn: REVERSE
    mode: AUTO
    sp: 50
    mgain: 1
    tld: -3min
    tlg1: 2min
    tlg2: 5min
    td: 0
    k: 3
    t1: 5min
  FV1: {type: AO, ptdesc: Valve, device: plant, address: "holding:0", op: LC1.OP}

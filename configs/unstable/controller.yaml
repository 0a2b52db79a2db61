# A process that runs away by itself, held by the two-degree-of-freedom controller.
#
# TCS sets the response to the set point. K, T1 and T2 set the response to a load, here for λ = 0.4 s. Do not leave
# it in MAN: the process leaves the range within seconds. A busy machine adds dead time, of which it stands 10%.
#
# Try: dcsblocks write TC1.SP 55
format: 1
name: unstable
scan: 10ms
opcua: {listen: "127.0.0.1:4840", anonymous: operator}
devices:
  plant: {driver: modbus, address: "127.0.0.1:5020", timeout: 1s}

points:
  TT1: {type: AI, ptdesc: Temperature, device: plant, address: "input:0"}
  TC1:
    type: TWODOF
    ptdesc: Temperature
    pv: TT1.PV
    ctlactn: REVERSE
    mode: AUTO
    sp: 50
    process: UNSTABLE
    mgain: 1
    tlg1: 1s
    td: 0.5s
    tcs: 0.5s
    k: 2.6483
    t1: 2.4669s
    t2: 0.2185s
  FV1: {type: AO, ptdesc: Valve, device: plant, address: "holding:0", op: TC1.OP}

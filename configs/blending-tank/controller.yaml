# Level and concentration in a tank fed by three streams.
#
# Each output has a decoupled predictor. DY blocks pass one loop's moves to the other's FF, to cancel their effect.
# While one loop is in MAN the other sees the plant without decoupling, so it changes to its FALLBACK models.
#
# Try: dcsblocks write LC1.SP 52, then dcsblocks write AC2.MODE MAN and dcsblocks write LC1.SP 50.
format: 1
name: blending-tank
scan: 15s
opcua: {listen: "127.0.0.1:4840", anonymous: operator}
devices:
  plant: {driver: modbus, address: "127.0.0.1:5020", timeout: 1s}

points:
  LT1: {type: AI, ptdesc: Level, device: plant, address: "input:0"}
  LC1:
    type: DSMITH
    ptdesc: Level, by u1 and u2
    pv: LT1.PV
    mode: AUTO
    sp: 50
    p1_mgain: 1.6
    p1_tlg1: 20min
    p1_td: 100min
    p1_k: 0.25
    p1_t1: 20min
    p1_ff: DY13.PV
    p2_mgain: 6.4
    p2_tlg1: 38min
    p2_td: 100min
    p2_k: 0.119
    p2_t1: 38min
    case: AC2.OPEN
    fallback:
      - - {mgain: 4, tlg1: 20min, td: 100min, k: 0.1, t1: 20min}
        - {mgain: 4, tlg1: 20min, td: 100min, k: 0.1, t1: 20min}
  DY13: {type: LEADLAG, ptdesc: u1 against u3, input: AC2.P1_V, c: -1}
  FV1: {type: AO, ptdesc: u1, device: plant, address: "holding:0", op: LC1.OP}
  FV2: {type: AO, ptdesc: u2, device: plant, address: "holding:2", op: LC1.P2_OP}

  AT2: {type: AI, ptdesc: Concentration, device: plant, address: "input:2"}
  AC2:
    type: DSMITH
    ptdesc: Concentration, by u3
    pv: AT2.PV
    mode: AUTO
    sp: 50
    p1_mgain: 2
    p1_tlg1: 10min
    p1_td: 50min
    p1_k: 0.2
    p1_t1: 10min
    p1_ff: FY3.PV
    case: LC1.OPEN
    fallback:
      - - {mgain: 5, tlg1: 10min, td: 50min, k: 0.08, t1: 10min}
  DY31: {type: LEADLAG, ptdesc: u3 against u1, input: LC1.P1_V, c: -0.6}
  DY32: {type: VDTLDLAG, ptdesc: u3 against u2, input: LC1.P2_V, c: 0.6, d1: 50min, tdmax: 100min}
  FY3: {type: CALC, expr: x1 + x2, x1: DY31.PV, x2: DY32.PV}
  FV3: {type: AO, ptdesc: u3, device: plant, address: "holding:4", op: AC2.OP}

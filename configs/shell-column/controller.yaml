# Two compositions of a heavy-oil column, from three inputs, with dead times of 200 to 300 minutes.
#
# Each output has a decoupled predictor. DY blocks pass one loop's moves to the other's FF, to cancel their effect.
# While one loop is in MAN the other sees the plant without decoupling, so it changes to its FALLBACK models.
#
# Try: dcsblocks write AC1.SP 52, then dcsblocks write AC2.MODE MAN and dcsblocks write AC1.SP 50.
format: 1
name: shell-column
scan: 1min
opcua: {listen: "127.0.0.1:4840", anonymous: operator}
devices:
  plant: {driver: modbus, address: "127.0.0.1:5020", timeout: 1s}

points:
  AT1: {type: AI, ptdesc: Y1, device: plant, address: "input:0"}
  AC1:
    type: DSMITH
    ptdesc: Y1, by u1 and u3
    pv: AT1.PV
    mode: AUTO
    sp: 50
    p1_mgain: 2.383
    p1_tlg1: 23.25min
    p1_td: 250min
    p1_k: 0.0781
    p1_t1: 23.25min
    p1_ff: DY12.PV
    p2_mgain: 3.744
    p2_tlg1: 25.747min
    p2_td: 250min
    p2_k: 0.055
    p2_t1: 25.747min
    case: AC2.OPEN
    fallback:
      - - {mgain: 4.05, tlg1: 50min, td: 250min, k: 0.0988, t1: 50min}
        - {mgain: 5.88, tlg1: 50min, td: 250min, k: 0.068, t1: 50min}
  DY12: {type: VDTLDLAG, ptdesc: u1 against u2, input: AC2.P1_V, c: -0.437, tld: 50min, tlg1: 60min, d1: 50min, tdmax: 100min}
  FV1: {type: AO, ptdesc: u1, device: plant, address: "holding:0", op: AC1.OP}
  FV3: {type: AO, ptdesc: u3, device: plant, address: "holding:4", op: AC1.P2_OP}

  AT2: {type: AI, ptdesc: Y2, device: plant, address: "input:2"}
  AC2:
    type: DSMITH
    ptdesc: Y2, by u2
    pv: AT2.PV
    mode: AUTO
    sp: 50
    p1_mgain: 3.365
    p1_tlg1: 59.98min
    p1_td: 300min
    p1_k: 0.119
    p1_t1: 59.98min
    p1_ff: FY2.PV
    case: AC1.OPEN
    fallback:
      - - {mgain: 5.72, tlg1: 60min, td: 300min, k: 0.0699, t1: 60min}
  DY21: {type: LEADLAG, ptdesc: u2 against u1, input: AC1.P1_V, c: -0.9423, tld: 60min, tlg1: 50min}
  DY23: {type: LEADLAG, ptdesc: u2 against u3, input: AC1.P2_V, c: -1.206, tld: 60min, tlg1: 40min}
  FY2: {type: CALC, expr: x1 + x2, x1: DY21.PV, x2: DY23.PV}
  FV2: {type: AO, ptdesc: u2, device: plant, address: "holding:2", op: AC2.OP}

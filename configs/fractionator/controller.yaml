# Two compositions of a fractionator, from four inputs. The models are the published ones.
#
# Each output has a decoupled predictor. DY blocks pass one loop's moves to the other's FF, to cancel their effect.
# While one loop is in MAN the other sees the plant without decoupling, so it changes to its FALLBACK models.
#
# Decoupling reverses the sign of three of the four paths, so the outputs would run away if FV4 stayed at a limit.
# The limits on SP keep it clear of them, and after LIMTIME at a limit its loop stops decoupling and alarms.
#
# Try: dcsblocks write AC1.SP 52, then dcsblocks write AC2.MODE MAN and dcsblocks write AC1.SP 50.
format: 1
name: fractionator
scan: 15s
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
    splolm: 47
    sphilm: 53
    p1_mgain: -0.982
    p1_tld: -241.3min
    p1_tlg1: 31.642min
    p1_tlg2: 31.642min
    p1_td: 93.236min
    p1_k: 0.0121
    p1_t1: 31.642min
    p1_ff: FY1.PV
    p2_mgain: -2.3475
    p2_tld: 105.673min
    p2_tlg1: 55.045min
    p2_tlg2: 19.817min
    p2_td: 80.974min
    p2_k: 0.666
    p2_t1: 55.045min
    limtime: 20min
    case: AC2.OPEN
    fallback:
      - - {mgain: 4.05, tlg1: 50min, td: 81min, k: 0.247, t1: 50min}
        - {mgain: 5.88, tlg1: 50min, td: 81min, k: 0.17, t1: 50min}
  DY12: {type: VDTLDLAG, ptdesc: u1 against u2, input: AC2.P1_V, c: -0.437, tld: 50min, tlg1: 60min, d1: 3min, tdmax: 6min}
  DY14: {type: LEADLAG, ptdesc: u1 against u4, input: AC2.P2_V, c: -0.3556, tld: 50min, tlg1: 40min}
  FY1: {type: CALC, expr: x1 + x2, x1: DY12.PV, x2: DY14.PV}
  FV1: {type: AO, ptdesc: u1, device: plant, address: "holding:0", op: AC1.OP}
  FV3: {type: AO, ptdesc: u3, device: plant, address: "holding:4", op: AC1.P2_OP}

  AT2: {type: AI, ptdesc: Y2, device: plant, address: "input:2"}
  AC2:
    type: DSMITH
    ptdesc: Y2, by u2 and u4
    pv: AT2.PV
    mode: AUTO
    sp: 50
    splolm: 47
    sphilm: 53
    p1_mgain: 2.5102
    p1_tld: -4.067min
    p1_tlg1: 44.507min
    p1_tlg2: 2.034min
    p1_td: 63.274min
    p1_k: 0.396
    p1_t1: 44.507min
    p2_mgain: -0.325
    p2_tld: -302.576min
    p2_tlg1: 32.757min
    p2_tlg2: 32.757min
    p2_td: 10.3min
    p2_k: 0.0303
    p2_t1: 32.757min
    p2_ff: FY4.PV
    limtime: 20min
    case: AC1.OPEN
    fallback:
      - - {mgain: 4.42, tlg1: 44min, td: 66min, k: 0.226, t1: 44min}
        - {mgain: 1.26, tlg1: 32min, td: 0, k: 0.794, t1: 32min}
  DY41: {type: VDTLDLAG, ptdesc: u4 against u1, input: AC1.P1_V, c: -3.476, tld: 32min, tlg1: 33min, d1: 60min, tdmax: 120min}
  DY43: {type: LEADLAG, ptdesc: u4 against u3, input: AC1.P2_V, c: -5.714, tld: 32min, tlg1: 19min}
  FY4: {type: CALC, expr: x1 + x2, x1: DY41.PV, x2: DY43.PV}
  FV2: {type: AO, ptdesc: u2, device: plant, address: "holding:2", op: AC2.OP}
  FV4: {type: AO, ptdesc: u4, device: plant, address: "holding:6", op: AC2.P2_OP}

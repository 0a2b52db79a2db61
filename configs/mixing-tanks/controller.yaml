# Product concentration after two mixing tanks, whose analyser reads 10 minutes late.
#
# The multirate predictor estimates the product from the additive and from the first tank's fast instrument, which
# sees a change in the feed long before the analyser does. Each new reading of the analyser corrects the estimate.
# B1 to F2 were fitted to a test of this plant, and hold only for a period of 30 s.
#
# Try: dcsblocks write AC1.SP 110, and compare AC1.PRED with AC1.PV.
format: 1
name: mixing-tanks
scan: 30s
opcua: {listen: "127.0.0.1:4840", anonymous: operator}
devices:
  plant: {driver: modbus, address: "127.0.0.1:5020", timeout: 1s}

points:
  AT1: {type: AI, ptdesc: Product analyser, device: plant, address: "input:0", pveuhi: 200, eudesc: kg/m³, pvhitp: 130}
  AT2: {type: AI, ptdesc: First tank, device: plant, address: "input:2", pveuhi: 200, eudesc: kg/m³}
  AC1:
    type: MRSMITH
    ptdesc: Product concentration
    pv: AT1.PV
    y2: AT2.PV
    ctlactn: REVERSE
    mode: AUTO
    sp: 100
    k: 1.6
    t1: 4min
    td: 10min
    b1: 0.0317
    b2: -0.0311
    c1: 0.2207
    c2: -0.1714
    f1: -1.5526
    f2: 0.6026
  FV1: {type: AO, ptdesc: Additive, device: plant, address: "holding:0", rawlo: 0, rawhi: 0.5, op: AC1.OP}

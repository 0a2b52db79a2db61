# Product concentration after two mixing tanks, whose analyser reads 10 minutes late.
#
# A conventional cascade: AC1 acts slowly on the analyser, and AC2 holds the first tank's concentration, which
# catches a change in the feed long before the analyser sees it.
#
# Try: dcsblocks write AC1.SP 110
format: 1
name: mixing-tanks
scan: 5s
opcua: {listen: "127.0.0.1:4840", anonymous: operator}
devices:
  plant: {driver: modbus, address: "127.0.0.1:5020", timeout: 1s}

points:
  AT1: {type: AI, ptdesc: Product analyser, device: plant, address: "input:0", pveuhi: 200, eudesc: kg/m³, pvhitp: 130}
  AT2: {type: AI, ptdesc: First tank, device: plant, address: "input:2", pveuhi: 200, eudesc: kg/m³}
  AC1: {type: PID, ptdesc: Product concentration, pv: AT1.PV, ctlactn: REVERSE, k: 0.25, t1: 6min, mode: AUTO, sp: 100}
  AC2: {type: PID, ptdesc: First-tank concentration, pv: AT2.PV, sp: AC1.OP, ctlactn: REVERSE, k: 2, t1: 1.4min, mode: CAS}
  FV1: {type: AO, ptdesc: Additive, device: plant, address: "holding:0", rawlo: 0, rawhi: 0.5, op: AC2.OP}

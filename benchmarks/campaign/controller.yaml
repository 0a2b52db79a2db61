# With errors up to 25%, K up to 2 and T1 from 3 min, control moves a valve less than 0.4% a second.
# EQC keeps a change of set point from stepping OP.
format: 1
name: campaign
scan: 100ms
opcua: {listen: "127.0.0.1:4840", anonymous: engineer}
devices:
  plant: {driver: modbus, address: "127.0.0.1:5020", timeout: 1s}
points:
  # Switched between MAN and AUTO.
  T1: {type: AI, device: plant, address: "input:0"}
  C1: {type: PID, pv: T1.PV, ctlactn: REVERSE, ctleqn: EQC, k: 1, t1: 4min, mode: AUTO, sp: 62}
  V1: {type: AO, device: plant, address: "holding:0", op: C1.OP}
  # Always in AUTO.
  T2: {type: AI, device: plant, address: "input:2"}
  C2: {type: PID, pv: T2.PV, ctlactn: REVERSE, ctleqn: EQC, k: 1, t1: 4min, mode: AUTO, sp: 62}
  V2: {type: AO, device: plant, address: "holding:2", op: C2.OP}
  # Moved by hand.
  V3: {type: AO, device: plant, address: "holding:4", mode: MAN}
  # Never touched.
  V4: {type: AO, device: plant, address: "holding:6", mode: MAN}

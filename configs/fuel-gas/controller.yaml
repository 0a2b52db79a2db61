# Pressure control of a refinery's fuel-gas header, whose LPG make-up arrives 6 minutes late.
#
# HS109 chooses between a Robust Smith predictor, wired from ordinary blocks (PC106), and a conventional PID
# (PRC106). Either sets the LPG flow. The real pressure is PT106.PV: the PV of PC106 is a prediction.
#
# Try: dcsblocks write PC106.SP 3.2, then dcsblocks write HS109.SELXINP 2 and dcsblocks write PRC106.SP 3.0.
format: 1
name: fuel-gas
scan: 1s
opcua: {listen: "127.0.0.1:4840", anonymous: operator}
devices:
  plant: {driver: modbus, address: "127.0.0.1:5020", timeout: 1s}

points:
  PT106:
    type: AI
    ptdesc: Header pressure
    device: plant
    address: "input:0"
    pveulo: 0
    pveuhi: 6
    eudesc: bar
    pvhitp: 3.8
    pvlotp: 2.4

  # The Robust Smith predictor. NOTCTL passes round the ring: in MAN or INITMAN, or with the transmitter bad,
  # both controllers hold and the model realigns with the real pressure.
  PC106:
    type: PID
    ptdesc: Predictor PI, on the undelayed model
    pv: PY106A.PV
    ctlactn: REVERSE
    k: 5
    t1: 3min
    mode: AUTO
    sp: 3.0
    splolm: 2.5
    sphilm: 3.5
  PC106E:
    type: PID
    ptdesc: Predictor PIDe, on the model's error
    pv: PT106.PV
    sp: PY106B.PV
    ctlactn: DIRECT
    ctleqn: EQA
    k: 0.7
    t1: 6min
    t2: 2min
    mode: CAS
    op: 50
    track: PC106.NOTCTL
  PY106A:
    type: LEADLAG
    ptdesc: Model without its dead time
    input: PC106.OP
    c: 0.018            # bar per %: a gain of 0.3 on a span of 6 bar
    tlg1: 3min
    track: PC106E.NOTCTL
    trackval: PT106.PV
  PY106B:
    type: DEADTIME
    ptdesc: Model's dead time
    input: PY106A.PV
    td: 6min
    track: PC106E.NOTCTL
  PY106C: {type: SUMMER, ptdesc: Predictor output, x1: PC106.OP, x2: PC106E.OP, k2: -1, b: 50}

  PRC106:
    type: PID
    ptdesc: Conventional pressure controller
    pv: PT106.PV
    ctlactn: REVERSE
    k: 1.3
    t1: 3.5min
    t2: 0.35min
    mode: AUTO
    sp: 3.0
    splolm: 2.5
    sphilm: 3.5

  HS109: {type: SWITCH, ptdesc: "1 predictor, 2 conventional", x1: PY106C.OP, x2: PRC106.OP, onecas: true}

  # LPG is cheap and slow, natural gas dear and fast. Only one of the two may be in cascade.
  FT102: {type: AI, ptdesc: LPG flow, device: plant, address: "input:2", eudesc: "%"}
  FRC102:
    type: PID
    ptdesc: LPG flow
    pv: FT102.PV
    sp: HS109.OP
    ctlactn: REVERSE
    k: 0.4
    t1: 5s
    mode: CAS
    pvtrack: true       # after MAN or a lost link, the scheme restarts from the real flow
  FV102: {type: AO, ptdesc: LPG valve, device: plant, address: "holding:0", op: FRC102.OP}

  FT114: {type: AI, ptdesc: Natural-gas flow, device: plant, address: "input:4", eudesc: "%"}
  FRC114: {type: PID, ptdesc: Natural-gas flow, pv: FT114.PV, sp: HS109.OP, ctlactn: REVERSE, k: 0.4, t1: 5s, mode: AUTO}
  FV114: {type: AO, ptdesc: Natural-gas valve, device: plant, address: "holding:2", op: FRC114.OP}

  PIC407: {type: PID, ptdesc: Flare, pv: PT106.PV, ctlactn: DIRECT, k: 4, t1: 30s, mode: AUTO, sp: 3.6}
  PV407: {type: AO, ptdesc: Flare valve, device: plant, address: "holding:4", op: PIC407.OP}
  FQ407: {type: AI, ptdesc: Gas flared, device: plant, address: "input:8", pveuhi: 1000000, eudesc: "%·min"}

# H2S in the gas that leaves an ADIP absorber: analyser loop, ratio station, solvent flow loop.
#
# HS1 chooses between a Smith predictor (AC1) and a nonlinear-gain PID (AC2). Either sets the ratio of solvent to
# gas, 0 to 4. The analyser has PVCLAMP, so control goes on when the H2S is off scale.
#
# Try: dcsblocks write AC1.SP 200, then dcsblocks write HS1.SELXINP 2; or plantsim test triple-inlet.test.yaml.
format: 1
name: adip-absorber
scan: 1s
opcua: {listen: "127.0.0.1:4840", anonymous: operator}
devices:
  plant: {driver: modbus, address: "127.0.0.1:5020", timeout: 1s}

points:
  AT1:
    type: AI
    ptdesc: H2S in the treated gas
    device: plant
    address: "input:0"
    pveuhi: 500
    eudesc: ppm
    pvclamp: true
    pvhitp: 400
  AC1:
    type: SMITH
    ptdesc: H2S, by Smith predictor
    pv: AT1.PV
    ctlactn: DIRECT
    mode: AUTO
    sp: 250
    mgain: 4.6          # at 250 ppm; the real gain is in proportion to the H2S
    tlg1: 15min
    td: 5min
    ctleqn: EQC         # tuned for loads, so only the integral acts on a change of SP
    k: 1.66
    t1: 9.5min
  AC2:
    type: PID
    ptdesc: H2S, by nonlinear-gain PID
    pv: AT1.PV
    ctlactn: DIRECT
    mode: CAS
    sp: AC1.SP          # one set point for both
    ctleqn: EQC
    gainopt: NONLIN
    nlgain: 0.85
    k: 0.446
    t1: 12.5min
  HS1: {type: SWITCH, ptdesc: "1 predictor, 2 PID", x1: AC1.OP, x2: AC2.OP}

  FT2: {type: AI, ptdesc: Sour gas flow, device: plant, address: "input:4", pveuhi: 100, eudesc: t/h}
  FFC1: {type: RATIOCTL, ptdesc: Solvent to gas, sp: HS1.OP, x1: FT1.PV, x2: FT2.PV, pveuhi: 4, mode: CAS}

  FT1: {type: AI, ptdesc: Solvent flow, device: plant, address: "input:2", pveuhi: 200, eudesc: t/h}
  FC1: {type: PID, ptdesc: Solvent flow, pv: FT1.PV, sp: FFC1.OP, ctlactn: REVERSE, k: 0.4, t1: 5s, mode: CAS, pvtrack: true}
  FV1: {type: AO, ptdesc: Solvent valve, device: plant, address: "holding:0", op: FC1.OP}

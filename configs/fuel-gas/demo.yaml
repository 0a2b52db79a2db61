# What `dcsblocks demo fuel-gas` shows and does.
format: 1
speed: 60
watch: [PT106, HS109, PC106, PRC106, FRC102, FRC114, PIC407]
disturb: {demand: [74, 70]}
first: 5min
every: 2h
hint: dcsblocks write PC106.SP 3.2
advice:
  - Set the LPG gain to 0.9, triple the design value, and change the demand. The Robust Smith predictor holds the header.
  - Set the input of HS109 to 2, the plain PID, and change the demand again. In a minute or two the header swings into alarm.
  - Set HS109 back to 1, and the predictor recovers it. PT106.PV is the real pressure; PC106.PV is a prediction.
trend: [PT106.PV, PC106.SP, HS109.OP]
panel:
  lpg_gain: {label: "LPG gain, %/%", values: [0.3, 0.6, 0.9]}
  demand: {label: "Furnace demand, %", values: [66, 70, 74]}
  lpg_delay: {label: "LPG dead time, min", values: [4, 6, 9]}

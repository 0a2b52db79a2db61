# What `dcsblocks demo adip-absorber` shows and does.
format: 1
speed: 120
watch: [AC1, AC2, FFC1, FC1]
disturb: {inlet_h2s: [35000, 25000]}
first: 5min
every: 3h
hint: dcsblocks write AC1.SP 200
panel:
  inlet_h2s: {label: "Inlet H2S, ppm", values: [25000, 35000, 75000]}
  gas: {label: "Gas flow, t/h", values: [40, 50, 60]}

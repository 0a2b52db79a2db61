# What `dcsblocks demo fractionator` shows and does.
format: 1
speed: 900
watch: [AC1, AC2]
disturb: {y1.bias: [1, 0]}
first: 30min
every: 3000min
hint: dcsblocks write AC1.SP 52
panel:
  y1.bias: {label: "Offset in y1", values: [-1, 0, 1]}
  y1.u1.gain: {label: "Gain from u1 to y1", values: [3, 4.05, 6]}

# What `dcsblocks demo unstable` shows and does.
format: 1
speed: 1
watch: [TC1]
disturb: {y.bias: [1, 0]}
first: 5s
every: 20s
hint: dcsblocks write TC1.SP 55
panel:
  y.bias: {label: "Offset in y", values: [-1, 0, 1]}
  y.u.gain: {label: "Process gain", values: [0.9, 1, 1.1]}

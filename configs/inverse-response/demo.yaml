# What `dcsblocks demo inverse-response` shows and does.
format: 1
speed: 60
watch: [LC1]
disturb: {load: [5, 0]}
first: 5min
every: 1h
hint: dcsblocks write LC1.SP 55
panel:
  load: {label: "Load", values: [-5, 0, 5]}
  y.u.gain: {label: "Process gain", values: [0.5, 1, 2]}

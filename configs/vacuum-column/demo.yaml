# What `dcsblocks demo vacuum-column` shows and does.
format: 1
speed: 10
watch: [TC1]
disturb: {y.u.delay: [0.5, 0.3333]}
first: 1min
every: 30min
hint: dcsblocks write TC1.SP 52
panel:
  load: {label: "Load", values: [-5, 0, 5]}
  y.u.gain: {label: "Process gain", values: [0.3, 0.57, 1.1]}
  y.u.delay: {label: "Dead time, min", values: [0.3333, 0.5]}

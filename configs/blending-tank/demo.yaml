# What `dcsblocks demo blending-tank` shows and does.
format: 1
speed: 900
watch: [LC1, AC2]
disturb: {level.bias: [1, 0]}
first: 30min
every: 2000min
hint: dcsblocks write LC1.SP 52
panel:
  level.bias: {label: "Level offset", values: [-1, 0, 1]}
  level.u1.gain: {label: "Gain from u1 to the level", values: [2, 4, 6]}

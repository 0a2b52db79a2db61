# What `dcsblocks demo fractionator` shows and does.
format: 1
speed: 900
watch: [AC1, AC2]
disturb: {y1.bias: [1, 0]}
first: 30min
every: 3000min
hint: dcsblocks write AC1.SP 52

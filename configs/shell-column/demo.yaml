# What `dcsblocks demo shell-column` shows and does.
format: 1
speed: 3000
watch: [AC1, AC2]
disturb: {y1.bias: [1, 0]}
first: 30min
every: 4000min
hint: dcsblocks write AC1.SP 52

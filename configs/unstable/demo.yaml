# What `dcsblocks demo unstable` shows and does.
format: 1
speed: 1
watch: [TC1]
disturb: {y.bias: [1, 0]}
first: 5s
every: 20s
hint: dcsblocks write TC1.SP 55

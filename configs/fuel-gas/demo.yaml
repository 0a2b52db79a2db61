# What `dcsblocks demo fuel-gas` shows and does.
format: 1
speed: 60
watch: [PT106, PC106, PRC106, FRC102, FRC114, PIC407]
disturb: {demand: [74, 70]}
first: 5min
every: 2h
hint: dcsblocks write PC106.SP 3.2

# What `dcsblocks demo reactors` shows and does.
format: 1
speed: 10
watch: [AC1]
disturb: {flow: [200, 100]}
first: 1min
every: 30min
hint: dcsblocks write AC1.SP 52
panel:
  load: {label: "Load", values: [-5, 0, 5]}
  flow: {label: "Flow", values: [100, 150, 200]}

# What `dcsblocks demo mixing-tanks` shows and does.
format: 1
speed: 300
watch: [AC1, AT2]
disturb: {feed: [65, 50]}
first: 5min
every: 2h
hint: dcsblocks write AC1.SP 110
panel:
  feed: {label: "Feed, kg/m³", values: [35, 50, 65]}

# A temperature loop for docker-compose.yml. It listens beyond loopback, so every client needs encryption,
# an approved certificate and a login.
#
# Try: dcsblocks write TC1.SP 85 --user NAME, after adding that user as docs/deployment.md shows.
format: 1
name: heater
scan: 500ms
opcua: {listen: "0.0.0.0:4840", anonymous: none}
devices:
  plant: {driver: modbus, address: "plant:5020", timeout: 1s}

points:
  TT1: {type: AI, ptdesc: Outlet temperature, device: plant, address: "input:0", pveuhi: 200, eudesc: °C}
  TC1: {type: PID, ptdesc: Outlet temperature, pv: TT1.PV, ctlactn: REVERSE, k: 2, t1: 40s, mode: AUTO, sp: 80}
  TV1: {type: AO, ptdesc: Steam valve, device: plant, address: "holding:0", op: TC1.OP}

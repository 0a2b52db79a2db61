# A controller and its simulated plant on separate hosts: see docs/deployment.md.
name: dcsblocks

x-confined: &confined
  build: .
  init: true
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  restart: unless-stopped
  logging:
    driver: json-file
    options: {max-size: 10m, max-file: "3"}

services:
  plant:
    <<: *confined
    command: [plantsim, run, plant.yaml, --modbus, "0.0.0.0:5020"]
    volumes: ["./deploy/example:/srv/dcsblocks:ro"]
    networks: [field]
    healthcheck:
      test: [CMD, python, -c, "import socket; socket.create_connection(('127.0.0.1', 5020), 5)"]

  # It has the image's command and health check, and need not wait for the plant.
  controller:
    <<: *confined
    hostname: controller  # the name in its certificate
    volumes: ["./deploy/example:/srv/dcsblocks:ro", "state:/var/lib/dcsblocks"]
    networks: [field, hmi]
    ports: ["127.0.0.1:4840:4840"]
    ulimits: {rtprio: 50, memlock: -1}  # an added capability would not reach a user other than root
    stop_grace_period: 30s

networks:
  field: {internal: true}  # Modbus has no security, so nothing else may reach it
  hmi: {}

volumes:
  state: {}

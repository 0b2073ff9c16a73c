# One machine: both buses, the engine and its monitoring. Nothing here asks for a password, so every port is
# published on loopback only. See docs/deployment.md.
#
#   docker compose --env-file compose/live.env up --build
#   docker compose --env-file compose/simulated.env up --build

x-confined: &confined
  restart: unless-stopped
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  logging: { driver: local }  # rotates, which the default does not

x-tickdex: &tickdex
  <<: *confined
  build: { context: .., dockerfile: deploy/Dockerfile }
  read_only: true
  tmpfs: [/tmp]

services:
  nats:
    <<: *confined
    image: nats:2.15-alpine
    command: [nats-server, --config, /etc/nats/open.conf, --addr, 0.0.0.0, --port, "4222"]
    environment:
      STORE_DIR: '"/var/lib/nats"'
    read_only: true
    volumes: ["./nats:/etc/nats:ro", "nats:/var/lib/nats"]
    ports: ["127.0.0.1:4222:4222"]

  mosquitto:
    <<: *confined
    image: eclipse-mosquitto:2.0
    command: [mosquitto, -c, /mosquitto/config/mosquitto.conf]
    user: "1883:1883"
    read_only: true
    volumes: ["./compose/mosquitto.conf:/mosquitto/config/mosquitto.conf:ro", "mosquitto:/mosquitto/data"]
    ports: ["127.0.0.1:1883:1883"]

  engine:
    <<: *tickdex
    command:
      - run
      - --config=/etc/tickdex/${TICKDEX_SETTINGS:?give --env-file compose/live.env or compose/simulated.env}
      - --http=0.0.0.0:8600
    environment:
      TICKDEX_NATS_URL: nats://nats:4222
      TICKDEX_MQTT_URL: mqtt://mosquitto:1883
    volumes: ["./settings:/etc/tickdex:ro"]
    ports: ["127.0.0.1:8600:8600"]
    depends_on: [nats, mosquitto]

  # MADE-UP PRICES. It refuses an engine that does not run on settings/simulated.toml.
  simulator:
    <<: *tickdex
    profiles: [simulated]
    command: [simulate, "--nats=nats://nats:4222", "--speed=${SIMULATED_SPEED:-10}"]
    healthcheck: { disable: true }
    depends_on:
      engine: { condition: service_healthy }

  prometheus:
    <<: *confined
    image: prom/prometheus:v2.53.5
    command:
      - --config.file=/etc/prometheus/prometheus.yml
      - --storage.tsdb.path=/prometheus
      - --storage.tsdb.retention.time=90d
      - --web.listen-address=0.0.0.0:9090
    read_only: true
    volumes: ["./prometheus:/etc/prometheus:ro", "prometheus:/prometheus"]
    ports: ["127.0.0.1:9090:9090"]

  grafana:
    <<: *confined
    image: grafana/grafana:11.6.0
    environment:
      # Anyone on this machine may look, and there is no administrator with a well-known password.
      GF_AUTH_ANONYMOUS_ENABLED: "true"
      GF_AUTH_ANONYMOUS_ORG_ROLE: Viewer
      GF_AUTH_DISABLE_LOGIN_FORM: "true"
      GF_SECURITY_DISABLE_INITIAL_ADMIN_CREATION: "true"
      GF_ANALYTICS_REPORTING_ENABLED: "false"
    volumes:
      - ./grafana/provisioning:/etc/grafana/provisioning:ro
      - ./grafana/dashboards:/var/lib/grafana/dashboards:ro
      - grafana:/var/lib/grafana
    ports: ["127.0.0.1:3000:3000"]
    depends_on: [prometheus]

volumes:
  nats:
  mosquitto:
  prometheus:
  grafana:

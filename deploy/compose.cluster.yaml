# Three NATS nodes with the users of nats/accounts.conf, and two workers that both calculate every index.
# Any one node and either worker may fail. See docs/deployment.md for the passwords.
#
#   docker compose --project-name tickdex-cluster --file compose.cluster.yaml up --build

x-confined: &confined
  restart: unless-stopped
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  logging: { driver: local }

x-node: &node
  <<: *confined
  image: nats:2.15-alpine

# NATS reads a variable as configuration, hence the inner quotes.
x-node-environment: &node-environment
  STORE_DIR: '"/var/lib/nats"'
  WORKER_PASSWORD: '"${WORKER_PASSWORD:?choose one}"'
  FEED_PASSWORD: '"${FEED_PASSWORD:?choose one}"'
  COMMITTEE_PASSWORD: '"${COMMITTEE_PASSWORD:?choose one}"'
  SUBSCRIBER_PASSWORD: '"${SUBSCRIBER_PASSWORD:?choose one}"'
  ARCHIVE_PASSWORD: '"${ARCHIVE_PASSWORD:?choose one}"'
  ROUTE_PASSWORD: '"${ROUTE_PASSWORD:?choose one}"'
  NODE1_CLUSTER: '"0.0.0.0:6221"'
  NODE2_CLUSTER: '"0.0.0.0:6222"'
  NODE3_CLUSTER: '"0.0.0.0:6223"'
  NODE1_ROUTE: '"nats://route:${ROUTE_PASSWORD}@nats1:6221"'
  NODE2_ROUTE: '"nats://route:${ROUTE_PASSWORD}@nats2:6222"'
  NODE3_ROUTE: '"nats://route:${ROUTE_PASSWORD}@nats3:6223"'

x-worker: &worker
  <<: *confined
  build: { context: .., dockerfile: deploy/Dockerfile }
  command: [run, --config=/etc/tickdex/cluster.toml, "--http=0.0.0.0:8600"]
  environment:
    TICKDEX_NATS_URL: nats://nats1:4222,nats://nats2:4223,nats://nats3:4224
    TICKDEX_NATS_PASSWORD: ${WORKER_PASSWORD}
  tmpfs: [/tmp]
  volumes: ["./settings:/etc/tickdex:ro"]
  depends_on: [nats1, nats2, nats3]

services:
  nats1:
    <<: *node
    command: [nats-server, --config, /etc/nats/node1.conf, --addr, 0.0.0.0, --port, "4222"]
    environment: *node-environment
    volumes: ["./nats:/etc/nats:ro", "nats1:/var/lib/nats"]
    ports: ["127.0.0.1:4222:4222"]

  nats2:
    <<: *node
    command: [nats-server, --config, /etc/nats/node2.conf, --addr, 0.0.0.0, --port, "4223"]
    environment: *node-environment
    volumes: ["./nats:/etc/nats:ro", "nats2:/var/lib/nats"]
    ports: ["127.0.0.1:4223:4223"]

  nats3:
    <<: *node
    command: [nats-server, --config, /etc/nats/node3.conf, --addr, 0.0.0.0, --port, "4224"]
    environment: *node-environment
    volumes: ["./nats:/etc/nats:ro", "nats3:/var/lib/nats"]
    ports: ["127.0.0.1:4224:4224"]

  engine:
    <<: *worker
    ports: ["127.0.0.1:8600:8600"]

  standby:
    <<: *worker
    ports: ["127.0.0.1:8601:8600"]

volumes:
  nats1:
  nats2:
  nats3:

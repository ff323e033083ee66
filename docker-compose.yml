# docker compose up
# docker compose run --rm radish-client
# docker compose --profile simulator run --rm radish-simulator radish-sim loadrun --host radish-server --duration 60
# docker compose --profile simulator run --rm radish-simulator radish-sim replay reports/traffic.txt --host radish-server

x-program: &program
  image: radish-sim
  pull_policy: never # radish-server builds it
  init: true
  read_only: true
  environment:
    RADISH_PASSWORD: ${RADISH_PASSWORD:-}

x-base-image: &base-image
  NODE_IMAGE: ${NODE_IMAGE:-node:24-slim}

x-healthy-server: &healthy-server
  radish-server:
    condition: service_healthy

services:
  radish-server:
    <<: *program
    build:
      context: .
      target: runtime
      args: *base-image
    # As flags, so that a mounted radish.yml cannot move the server away from its published port.
    command: radish-server --host 0.0.0.0 --port 9000 ${RADISH_SERVER_ARGS:-}
    ports:
      - 127.0.0.1:${RADISH_PORT:-9000}:9000
    volumes:
      - radish-data:/app/persistence
      # - ./radish.yml:/app/radish.yml:ro
    stop_grace_period: 60s
    healthcheck:
      # It only connects, so it needs no password and suits every dialect.
      test: [CMD, node, -e, "net.connect(9000, '127.0.0.1', () => process.exit(0)).on('error', () => process.exit(1))"]
      interval: 10s
      timeout: 3s
      retries: 3
      start_period: 60s

  radish-client:
    <<: *program
    profiles: [client]
    depends_on: *healthy-server
    command: radish-cli --host radish-server
    stdin_open: true
    tty: true

  radish-simulator:
    <<: *program
    profiles: [simulator]
    depends_on: *healthy-server
    command: >-
      radish-sim loadrun --host radish-server --num-clients 50
      --out reports/simulator.json --out reports/simulator.html
    # Whoever owns ./reports on the host.
    user: ${RADISH_RUN_AS:-1000:1000}
    volumes:
      - ./reports:/app/reports

  radish-docs:
    profiles: [docs]
    build:
      context: .
      target: docs
      args: *base-image
    init: true
    command: vitepress dev --host 0.0.0.0 --port 4000 ${RADISH_DOCS_ARGS:-}
    ports:
      - 127.0.0.1:${RADISH_DOCS_PORT:-4000}:4000

  radish-dev:
    profiles: [dev]
    build:
      context: .
      target: dev
      args: *base-image
    init: true

volumes:
  radish-data:

name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  test:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    strategy:
      fail-fast: false
      matrix:
        node: [20, 24]
    # Debian 12, for the Redis 7.0 whose replies the server is compared with.
    container:
      image: node:${{ matrix.node }}-bookworm
      options: --init
    steps:
      - uses: actions/checkout@v4
      - run: apt-get update && apt-get install --yes --no-install-recommends chromium memcached nutcracker redis-sentinel redis-server
      - run: make test
      - run: make gate
      - if: ${{ !cancelled() && hashFiles('reports/gate.md') != '' }}
        run: cat reports/gate.md >> "$GITHUB_STEP_SUMMARY"
      - if: ${{ !cancelled() }}
        uses: actions/upload-artifact@v4
        with:
          name: gate-node-${{ matrix.node }}
          path: reports/gate.*
          if-no-files-found: ignore

  docs:
    runs-on: ubuntu-latest
    timeout-minutes: 10
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: 24
      - run: make docs-build

  docker:
    runs-on: ubuntu-latest
    timeout-minutes: 15
    env:
      RUNTIME: docker
    steps:
      - uses: actions/checkout@v4
      - run: make server simload server-stop
      - run: make simrun ARGS="--num-ops 1000 --out reports/docker.json"
      - run: test -s reports/docker.json
      - if: ${{ always() }}
        run: make logs clean

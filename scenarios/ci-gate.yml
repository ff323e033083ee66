name: ci-gate
description: A short run whose thresholds a noisy machine cannot trip
extends: default
clients: 20
keys: 1000
seed: 1
warmup: 1s
duration: 10s
# A healthy server beats these ten times over or more. They stop a broken build;
# `radish-sim ab` is the tool for one that is a little slower.
thresholds:
  - errors == 0
  - misses < 5%
  - vanished < 5%
  - throughput > 1k
  - p50 < 20ms
  - p99 < 250ms

name: soak
description: The default mix for 30 minutes, to show leaks and drift
extends: default
clients: 100
duration: 30m
warmup: 10s

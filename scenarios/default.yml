# What runs when no scenario is named. Every setting is optional, and these are the values it has if left out.
name: default
description: Strings and lists, with transactions and key commands
extends: default
clients: 10
keys: 5000 # per type
ops: 10000 # per client; or `duration: 30s`
pipeline: 1
distribution: uniform
refreshEvery: 5000
mix: { type: 75, transaction: 10, meta: 10, general: 5 }
types: # `radish-sim types` lists each type's operations and their weights
  string:
    size: 5..500
    integers: 30%
    ttl: { share: 50%, seconds: 600..3600 }
  list:
    size: 5..500
    elementSize: 5..50
    ttl: { share: 50%, seconds: 600..3600 }

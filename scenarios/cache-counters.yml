# A synthetic workload shaped on the published statistics of Twitter's cache cluster 23
# (Yang, Yue and Vinayak, OSDI 2020; github.com/twitter/cache-trace, CC-BY 4.0). It replays no trace.
name: cache-counters
description: Reads, writes and increments in equal parts
extends: none
keySpace: fixed
clients: 50
keys: 100000
duration: 30s
distribution: zipf:0.27
refreshEvery: 0
mix: { type: 97, meta: 2 }
meta: { del: 1 }
types:
  string:
    size: 48..400 # a mean of 224 bytes
    integers: 30%
    ttl: { share: 100%, seconds: 120 }
    ops: { get: 36, set: 31, incr: 30 }

# A synthetic workload shaped on the published statistics of Twitter's cache cluster 12
# (Yang, Yue and Vinayak, OSDI 2020; github.com/twitter/cache-trace, CC-BY 4.0). It replays no trace.
name: cache-write-heavy
description: 80% writes of 1 kB values, spread widely
extends: none
keySpace: fixed
clients: 50
keys: 100000
duration: 30s
distribution: zipf:0.30
refreshEvery: 0
mix: { type: 100 }
types:
  string:
    size: 60..2000 # a mean of 1,030 bytes
    integers: 0%
    ttl: { share: 100%, seconds: 300 }
    ops: { get: 20, set: 80 }

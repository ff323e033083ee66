# A synthetic workload shaped on the published statistics of Twitter's cache cluster 52
# (Yang, Yue and Vinayak, OSDI 2020; github.com/twitter/cache-trace, CC-BY 4.0). It replays no trace.
name: cache-read-heavy
description: 93% reads of small values, with a very hot head
extends: none
keySpace: fixed
clients: 50
keys: 100000
duration: 30s
distribution: zipf:1.21
refreshEvery: 0
mix: { type: 100 }
types:
  string:
    size: 46..500 # a mean of 273 bytes
    integers: 0%
    ttl: { share: 100%, seconds: 1d }
    ops: { get: 93, set: 6 }

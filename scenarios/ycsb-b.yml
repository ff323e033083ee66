# After workload B of YCSB (Cooper et al., SoCC 2010). A record is a hash of 10 fields of 100 bytes.
# YCSB scatters its Zipf ranks by hashing; here rank 1 is key 1.
name: ycsb-b
description: "YCSB B: 95% reads, 5% updates"
extends: none
keySpace: fixed
clients: 20
keys: 20000
duration: 30s
distribution: zipf:0.99
refreshEvery: 0
mix: { type: 100 }
types:
  hash:
    size: 10
    elementSize: 100
    ttl: { share: 0% }
    ops: { getall: 95, set: 5 }

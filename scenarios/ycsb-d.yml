# After workload D of YCSB (Cooper et al., SoCC 2010). A record is a hash of 10 fields of 100 bytes.
# YCSB scatters its Zipf ranks by hashing; here rank 1 is key 1.
# YCSB's table grows without end; here, once it has grown by a tenth, an insert also deletes the oldest record.
name: ycsb-d
description: "YCSB D: 95% reads of the latest records, 5% inserts"
extends: none
clients: 20
keys: 20000
duration: 30s
distribution: latest
refreshEvery: 0
mix: { type: 100 }
types:
  hash:
    size: 10
    elementSize: 100
    ttl: { share: 0% }
    ops: { getall: 95, insert: 5 }

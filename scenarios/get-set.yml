name: get-set
description: 10 reads to 1 write of 32 bytes, memtier_benchmark's shape
extends: none
keySpace: fixed
keys: 100000
refreshEvery: 0 # no key comes or goes
mix: { type: 100 }
types:
  string:
    size: 32
    integers: 0%
    ttl: { share: 0% }
    ops: { get: 10, set: 1 }

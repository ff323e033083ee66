name: noisy-neighbour
description: What a batch job that reads large hashes does to an API's latency
duration: 15s
groups:
  api:
    extends: get-set
    keys: 10000
    clients: 40
    rate: 5000
  batch:
    extends: none
    startAfter: 5s
    duration: 5s
    clients: 4
    keys: 20
    keySpace: fixed
    types:
      hash: { size: 5000, elementSize: 8, ops: { hgetall: 1 } }

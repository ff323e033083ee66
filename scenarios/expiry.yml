name: expiry
description: Keys that live for seconds, so the server is always expiring
extends: none
clients: 20
keys: 50000
duration: 30s
mix: { type: 90, meta: 10 }
meta: { ttl: 40, exists: 30, expire: 30 }
types:
  string:
    size: 50..200
    integers: 0%
    ttl: { share: 100%, seconds: 2..10 }
    ops: { get: 50, set: 50 }

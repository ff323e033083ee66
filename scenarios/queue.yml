name: queue
description: Producers and consumers on a few job queues
extends: none
clients: 20
keys: 100
duration: 30s
mix: { type: 100 }
types:
  list:
    size: 100..300
    elementSize: 100..400
    ttl: { share: 0% }
    # Producers are a little ahead, so no queue runs dry; one that gets too long is trimmed.
    ops: { append: 49, dequeue: 46, len: 5 }

name: stream-group
description: Events on 4 streams, read and acknowledged by a consumer group
duration: 10s
groups:
  producers:
    clients: 4
    rate: 2000
    size: 100..400
    publish: { to: stream, count: 4 }
  readers:
    clients: 8
    consume: { from: producers, batch: 10 }

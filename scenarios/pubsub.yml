name: pubsub
description: Messages on 20 channels, each with 10 subscribers
duration: 10s
groups:
  publishers:
    clients: 4
    rate: 2000
    size: 100
    publish: { to: channel, count: 20 }
  subscribers:
    clients: 20
    consume: { from: publishers, fanOut: 10 }

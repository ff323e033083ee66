name: work-queue
description: Jobs on 4 lists, taken by workers with blocking pops
duration: 10s
groups:
  producers:
    clients: 4
    rate: 2000
    size: 100..400
    publish: { to: list, count: 4 }
  workers: # give them a rate to see what slow ones do
    clients: 16
    consume: { from: producers }

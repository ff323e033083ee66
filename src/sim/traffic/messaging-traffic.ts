import { setTimeout as sleep } from 'node:timers/promises';
import { textToBytes } from '../../protocol/bytes.js';
import { Inbox, Receipts } from '../messaging/inbox.js';
import { Publisher } from '../messaging/publisher.js';
import { ListReader, StreamReader } from '../messaging/queue-reader.js';
import { Subscription } from '../messaging/subscription.js';
import { NO_MESSAGES } from '../metrics/measurement.js';
import { withControl } from '../target/connections/control-connection.js';
import type { Endpoint } from '../target/endpoint.js';
import { addressOf, TargetError } from '../target/endpoint.js';
import { numbersIn } from '../workload/config.js';
import { type Consuming, type Publishing, topicName } from '../workload/groups.js';
import type { OperationSource } from '../workload/operations/flight.js';
import { NO_FINDINGS, type Traffic, type TrafficSetup } from './traffic.js';

/** Once the run is over, a subscriber has had everything when nothing has come for this long. */
const QUIET_MS = 200;
const CATCH_UP_EVERY_MS = 20;
const SILENT: OperationSource = { mustWait: true, compose: () => false, check() {}, settle() {} };

export function publishingTraffic({ workload, share, clients }: TrafficSetup, publishing: Publishing): Traffic {
  const publisher = new Publisher(workload, publishing, share, clients[0].random);
  return {
    sources: clients.map(() => publisher),
    findings: () => ({ ...NO_FINDINGS, messages: { ...NO_MESSAGES, published: publisher.published } }),
  };
}

export function consumingTraffic(setup: TrafficSetup, consuming: Consuming): Traffic {
  const receipts = new Receipts(setup.recorder);
  const workMs = consuming.perSecond ? (1000 * setup.workload.config.clients) / consuming.perSecond : 0;
  const inboxes: Inbox[] = [];
  const newInbox = (book = receipts.newBook()): Inbox => inboxes[inboxes.push(new Inbox(receipts, book, workMs)) - 1];
  const consumers = (consuming.kind === 'channel' ? subscribers : queueReaders)(setup, consuming, receipts, newInbox);
  const catchUp = (now = performance.now()): void => {
    for (const inbox of inboxes) inbox.catchUp(now);
  };
  const timer = workMs > 0 ? setInterval(catchUp, CATCH_UP_EVERY_MS) : undefined;
  return {
    ...consumers,
    async inspect() {
      receipts.closesAt = performance.now();
      catchUp(Number.POSITIVE_INFINITY);
      await consumers.inspect?.();
    },
    findings: () => ({ ...NO_FINDINGS, messages: receipts.messages }),
    close: () => clearInterval(timer),
  };
}

type NewInbox = (book?: ReturnType<Receipts['newBook']>) => Inbox;
type Consumers = Omit<Traffic, 'findings'>;

function subscribers(setup: TrafficSetup, consuming: Consuming, receipts: Receipts, newInbox: NewInbox): Consumers {
  const { workload, topology, clients } = setup;
  const { config, out } = workload;
  const { count, fanOut, isPattern } = consuming;
  const channels = clients.map(({ number }) => {
    // The channels are dealt out to the subscribers, each `fanOut` times in a row.
    const dealt = [...numbersIn({ index: number, count: config.clients }, 0, count * fanOut - 1)];
    const topics = isPattern ? (['*'] as const) : dealt.map((place) => Math.floor(place / fanOut));
    const node = (): Endpoint => topology.primaries[number % topology.primaries.length];
    return new Subscription(node(), out, {
      locate: () => topology.refresh().then(node),
      command: isPattern ? 'PSUBSCRIBE' : 'SUBSCRIBE',
      names: topics.map((topic) => textToBytes(topicName(config.keyPrefix, consuming, topic))),
      inbox: newInbox(),
      receipts,
    });
  });
  return {
    channels,
    sources: channels.map(() => SILENT),
    async prepare() {
      const endAt = performance.now() + 1000 * config.timeoutSeconds;
      while (!channels.every(({ isConfirmed }) => isConfirmed)) {
        const refusal =
          channels.find((channel) => channel.refusal)?.refusal ?? (performance.now() > endAt && 'no reply');
        if (refusal)
          throw new TargetError(`${addressOf(topology.primaries[0].target)} refused to subscribe: ${refusal}`);
        await sleep(1);
      }
    },
    async inspect() {
      const from = receipts.closesAt;
      for (const channel of channels) channel.stopResting();
      const isFlowing = (): boolean => performance.now() - Math.max(from, receipts.lastArrivalAt) < QUIET_MS;
      while (isFlowing() && performance.now() - from < 1000 * config.timeoutSeconds) await sleep(QUIET_MS / 4);
    },
  };
}

/** All the consumers of one queue are on one thread, so that a message which two of them get is known for a duplicate. */
function queueReaders(setup: TrafficSetup, consuming: Consuming, receipts: Receipts, newInbox: NewInbox): Consumers {
  const { workload, topology, clients, share } = setup;
  const { keyPrefix, group } = workload.config;
  const queues = [...numbersIn(share, 0, consuming.count - 1)];
  const book = receipts.newBook();
  const sources = clients.map(({ number }, index) => {
    const reader = {
      workload,
      queue: textToBytes(topicName(keyPrefix, consuming, queues[index % queues.length])),
      inbox: newInbox(book),
      wake: () => setup.wake(index),
    };
    return consuming.kind === 'list'
      ? new ListReader(reader)
      : new StreamReader(reader, group?.name ?? '', number, consuming.batch);
  });
  return {
    sources,
    async inspect() {
      await topology.refresh();
      for (const reader of sources) {
        await withControl(topology.primaryFor(reader.queue), (connection) => reader.sweep(connection));
      }
    },
  };
}

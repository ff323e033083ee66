import type { Socket } from 'node:net';
import { encodeReply, serveStrings } from '../test/support/command-server.js';

interface DelayMock {
  readonly port: number;
  /** For each reply so far, the milliseconds from its request's arrival to the end of its write. */
  readonly held: readonly number[];
  close(): void;
}

/**
 * Holds each reply for `drawDelayMs()`. It polls and never sleeps: a timer would round the delays to milliseconds, and
 * the time that a sleeping process takes to wake would be missing from its record.
 */
export async function serveWithDelays(drawDelayMs: () => number): Promise<DelayMock> {
  const held: number[] = [];
  const waiting = new Set<{ arrivedAt: number; dueAt: number; send(): void }>();
  let polledAt = performance.now();
  let poller = setImmediate(poll);

  function poll(): void {
    for (const reply of waiting) {
      if (performance.now() < reply.dueAt) continue;
      waiting.delete(reply);
      reply.send();
      held.push(performance.now() - reply.arrivedAt);
    }
    poller = setImmediate(poll);
    polledAt = performance.now();
  }

  const mock = await serveStrings((_words: string[], { socket }: { socket: Socket }, usual: unknown) => {
    // The request was not there at the poll before, and reading it has taken a while since.
    const arrivedAt = polledAt;
    waiting.add({ arrivedAt, dueAt: arrivedAt + drawDelayMs(), send: () => socket.write(encodeReply(usual)) });
  });
  function close(): void {
    clearImmediate(poller);
    mock.close();
  }
  return { port: mock.port, held, close };
}

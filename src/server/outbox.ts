import type { ServerState } from './commands/command.js';
import { serveWaiters } from './waiting.js';

export interface Sender {
  /** Replaces the held replies that rest on changes which were rolled back. */
  reviseReplies(): void;
  flush(): void;
}

/**
 * Group commit. Connections wait here with their replies until the event loop has read from everybody; then one write
 * puts all their changes in the log, and only then do the replies leave. Without a log it is still worth the wait:
 * all reads followed by all writes cost less CPU than the two taking turns.
 */
export class Outbox {
  private readonly server: ServerState;
  private waiting: Sender[] = [];

  constructor(server: ServerState) {
    this.server = server;
  }

  /** A sender must not add itself again before its `flush`. */
  add(sender: Sender): void {
    if (this.waiting.push(sender) === 1) setImmediate(() => this.release());
  }

  release(): void {
    const senders = this.waiting;
    this.waiting = [];
    this.server.disk?.commit(() => {
      for (const sender of senders) sender.reviseReplies();
    });
    for (const sender of senders) sender.flush();
    // Undoing a pop can bring back a key that somebody has begun to wait for.
    serveWaiters(this.server.db);
  }
}

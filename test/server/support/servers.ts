import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished } from 'vitest';
import { openStore, startServer } from '../../../src/server/index.js';
import { openClient } from './client.js';
import { READERS } from './random-commands.js';

/** A client that is closed when the test ends. */
export async function connectTo({ port }, options?) {
  const client = await openClient(port, options);
  onTestFinished(() => client.socket.destroy());
  return client;
}

/** A server in this process, in memory unless `options` has a `dir`, with a client connected to it. */
export async function serve(options = {}) {
  const server = await startServer({ port: 0, inMemory: options.dir === undefined, ...options });
  onTestFinished(() => server.close());
  return { ...server, client: await connectTo(server) };
}

/** A store that collects its warnings and is closed when the test ends. */
export async function storeIn(dir, options = {}) {
  const warnings = [];
  const store = await openStore({ dir, inMemory: !dir, onWarning: (text) => warnings.push(text), ...options });
  onTestFinished(() => store.close());
  return Object.assign(store, { warnings });
}

/** Sends each step's command and checks its reply. A RegExp stands for a reply that matches it. */
export async function expectReplies(client, steps) {
  for (const [command, reply] of steps) {
    const expected = reply instanceof RegExp ? expect.stringMatching(reply) : reply;
    expect(await client.send(command), `${command}`.slice(0, 80)).toEqual(expected);
  }
}

/** All of a store's data in a form that can be compared, with TTLs to the nearest 100,000 s. */
export function contentsOf(store) {
  const show = (item) => (Buffer.isBuffer(item) ? item.toString('latin1') : item);
  const entries = store.callBuffer('KLIST').map((key) => {
    const type = store.TYPE(key);
    const [command, ...args] = READERS[type];
    const reply = store.callBuffer(command, key, ...args);
    const items = type === 'hash' ? Object.entries(reply).map((pair) => pair.map(show)) : [reply].flat().map(show);
    const ttl = Number(store.TTL(key));
    return [
      show(key),
      [type, ttl < 0 ? ttl : Math.round(ttl / 1e5), type === 'hash' || type === 'set' ? items.sort() : items],
    ];
  });
  return new Map(entries);
}

/** The files under a directory with their bytes. */
export function filesOf(dir) {
  const files = readdirSync(dir, { recursive: true, withFileTypes: true }).filter((entry) => entry.isFile());
  return Object.fromEntries(
    files.map(({ parentPath, name }) => [name, readFileSync(join(parentPath, name), 'latin1')]),
  );
}

/** Runs random commands, of which many fail as they should. */
export function runRandomCommands(store, nextCommand, count) {
  for (let index = 0; index < count; index++) {
    const [name, ...args] = nextCommand();
    try {
      store.call(name, ...args.map((arg) => Buffer.from(arg, 'latin1')));
    } catch (error) {
      if (!/^(ERR|WRONGTYPE|MISCONF) (?!internal)/.test(error.message)) throw error;
    }
  }
}

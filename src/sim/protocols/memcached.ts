/** memcached's text protocol. */
import { CommandBuffer, type CommandName, digitCount } from '../../protocol/command-buffer.js';
import { isErrorReply, Shape } from '../../protocol/reply.js';
import { MemcachedScanner } from './memcached-scanner.js';
import type { Protocol } from './protocol.js';

const MAX_KEY_BYTES = 250;
const STORES = /^(set|add|replace|append|prepend)$/;
/** A storage command's data comes after its key, flags and expiry. */
const DATA_PLACE = 4;

interface WireName {
  readonly text: string;
  readonly hasData: boolean;
}

const wireNames = new WeakMap<CommandName, WireName>();

function wireNameOf(name: CommandName): WireName {
  const text = name.text.toLowerCase().replace('mget', 'get');
  const wireName = { text, hasData: STORES.test(text) };
  wireNames.set(name, wireName);
  return wireName;
}

/** Words on a line, and for a storage command its last argument as a length and a block of data. */
class MemcachedBuffer extends CommandBuffer {
  private argumentsToData = 0;

  override beginCommand(name: CommandName): void {
    const { text, hasData } = wireNames.get(name) ?? wireNameOf(name);
    this.argumentsToData = hasData ? DATA_PLACE : 0;
    this.putLatin1(text);
  }

  override endCommand(): void {
    this.putLatin1('\r\n');
  }

  override openArgument(length: number): void {
    this.putLatin1(' ');
    if (--this.argumentsToData !== 0) return;
    this.putDigits(length, digitCount(length));
    this.putLatin1('\r\n');
  }

  override closeArgument(): void {}

  override wrapArgument(start: number): void {
    const lead = --this.argumentsToData === 0 ? ` ${this.length - start}\r\n` : ' ';
    this.makeRoom(start, lead.length);
    this.bytes.write(lead, start, 'latin1');
  }
}

export const memcached: Protocol = {
  isBinarySafe: true,
  keyRule: {
    pattern: new RegExp(`^[!-~\x80-\xff]{1,${MAX_KEY_BYTES}}$`),
    text: `must give names of at most ${MAX_KEY_BYTES} bytes, with no spaces,`,
  },
  statusShapes: Shape.status,
  greeting: ['VERSION'],
  newBuffer: () => new MemcachedBuffer(),
  newScanner: (sink, keepValues) => new MemcachedScanner(sink, keepValues),
  decodeCommands({ bytes, length }) {
    const commands: string[][] = [];
    for (let at = 0; at < length; ) {
      const end = bytes.indexOf('\r\n', at);
      const words = bytes.toString('latin1', at, end).split(' ');
      const dataLength = STORES.test(words[0]) ? Number(words.pop()) : undefined;
      at = end + 2;
      commands.push(dataLength === undefined ? words : [...words, bytes.toString('latin1', at, at + dataLength)]);
      if (dataLength !== undefined) at += dataLength + 2;
    }
    return commands;
  },
  async logIn(link, { user, password, wantsResp3, database }) {
    if (wantsResp3 || database)
      throw link.refusal('is memcached, which has neither RESP3 nor databases', 'leave that out');
    if ((user ?? password) !== undefined)
      throw link.refusal("cannot be given credentials, as memcached's text protocol has no login", 'leave them out');
  },
  refusalIn: (error) => (/too many open connections/i.test(error) ? 'connection' : undefined),
  async readInfo(link) {
    const stats = await link.request('STATS');
    if (isErrorReply(stats)) return undefined;
    const figure = (name: string): number | null => {
      const match = new RegExp(`^STAT ${name} ([\\d.]+)`, 'm').exec(String(stats));
      return match && Number(match[1]);
    };
    const cpuSeconds = (figure('rusage_user') ?? 0) + (figure('rusage_system') ?? 0);
    // It expires a key only when it meets it, so it has no count of all that have.
    return {
      memoryBytes: figure('bytes'),
      keys: figure('curr_items'),
      evictedKeys: figure('evictions'),
      expiredKeys: null,
      mode: 'standalone',
      name: 'memcached',
      version: /^STAT version ([\w.-]{1,40})/m.exec(String(stats))?.[1],
      runId: `${figure('pid')}`,
      uptimeSeconds: figure('uptime'),
      cpuSeconds,
      workSeconds: cpuSeconds / (figure('threads') || 1),
      config: { maxmemory: `${figure('limit_maxbytes')}`, threads: `${figure('threads')}` },
    };
  },
};

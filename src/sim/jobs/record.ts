/** Saves what a server's MONITOR says, as `redis-cli monitor` would print it. */
import { once } from 'node:events';
import { createWriteStream } from 'node:fs';
import { PassThrough, type Writable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { createGzip } from 'node:zlib';
import { describeCause, InputError } from '../../input/input-error.js';
import type { Plan } from '../plan/plan.js';
import { PROTOCOLS } from '../protocols/index.js';
import { ControlConnection } from '../target/connections/control-connection.js';
import type { Wire } from '../target/connections/wire.js';
import { addressOf, type Endpoint, TargetError, withoutPassword } from '../target/endpoint.js';
import { type Hooks, unlessAborted } from './rig/hooks.js';
import { reach } from './rig/survey.js';

const MONITOR = Buffer.from('*1\r\n$7\r\nMONITOR\r\n');
const PROGRESS_EVERY_MS = 200;

export interface Recorded {
  readonly commands: number;
  readonly seconds: number;
  /** Why it ended early, if a node was lost. */
  readonly lost: string | undefined;
}

/** Ends after `seconds`, if that is not null, or on the signal. The file is not touched until every node has agreed. */
export async function record(plan: Plan, file: string, seconds: number | null, hooks: Hooks): Promise<Recorded> {
  const { primaries } = await unlessAborted(reach(plan), hooks);
  if (PROTOCOLS[primaries[0].dialect] !== PROTOCOLS.redis)
    throw new InputError(`the ${primaries[0].dialect} dialect has no MONITOR`);
  const text = file.endsWith('.gz') ? createGzip({ level: 1 }) : new PassThrough();
  const wires: Wire[] = [];
  const ended = new AbortController();
  let commands = 0;
  let lost: string | undefined;
  const onLines = (count: number): void => {
    commands += count;
  };
  const onLost = (cause: string): void => {
    lost ??= cause;
    ended.abort();
  };
  const timers: NodeJS.Timeout[] = [];
  try {
    text.write('OK\n');
    for (const node of primaries) wires.push(await unlessAborted(watch(node, text, onLines, onLost), hooks));
    const startedAt = performance.now();
    const elapsed = (): number => (performance.now() - startedAt) / 1000;
    // Only its owner may read it.
    const saving = pipeline(text, createWriteStream(file, { mode: 0o600 }));
    saving.catch(() => ended.abort());
    hooks.onNotice?.('Recording. MONITOR slows the server, and the file will hold its real keys and values.');
    const tell = (): void => {
      hooks.onProgress?.({
        phase: 'record',
        done: commands,
        fraction: seconds && Math.min(1, elapsed() / seconds),
        seconds: elapsed(),
        errors: 0,
        latest: undefined,
      });
      if (seconds !== null && elapsed() >= seconds) ended.abort();
    };
    timers.push(setInterval(tell, Math.min(PROGRESS_EVERY_MS, 100 * (seconds ?? 2))));
    hooks.signal?.addEventListener('abort', () => ended.abort());
    if (!ended.signal.aborted) await once(ended.signal, 'abort');
    for (const wire of wires) wire.close();
    text.end();
    await saving.catch((error) => {
      throw new InputError(`--out ${file} cannot be written: ${describeCause(error)}`);
    });
    return { commands, seconds: elapsed(), lost };
  } finally {
    for (const timer of timers) clearInterval(timer);
    for (const wire of wires) wire.close();
  }
}

/** Passes on whole lines only, as several nodes share the file. Resolves once the node has agreed. */
async function watch(
  node: Endpoint,
  text: Writable,
  onLines: (count: number) => void,
  onLost: (cause: string) => void,
): Promise<Wire> {
  const control = await ControlConnection.open(node);
  const address = addressOf(node.target);
  return new Promise((resolve, reject) => {
    const fail = (why: string): void => {
      wire.close();
      reject(new TargetError(`${address} refused MONITOR: ${withoutPassword(why, node.target)}`));
    };
    const timer = setTimeout(fail, node.timeoutMs, 'no reply');
    let begun = '';
    let hasAgreed = false;
    const wire = control.handOver({
      onData(chunk, length) {
        const lines = chunk.toString('latin1', 0, length).split('\n');
        lines[0] = begun + lines[0];
        begun = lines.pop() as string;
        if (!hasAgreed && lines.length > 0) {
          const answer = (lines.shift() as string).trim();
          clearTimeout(timer);
          hasAgreed = true;
          if (answer === '+OK') resolve(wire);
          else fail(answer.slice(1));
        }
        onLines(lines.length);
        if (text.write(lines.map((line) => `${line.slice(1, -1)}\n`).join(''), 'latin1')) return;
        wire.pause();
        text.once('drain', () => wire.resume());
      },
      onEnd(cause) {
        clearTimeout(timer);
        if (hasAgreed) onLost(`lost ${address}: ${cause}`);
        else fail(cause);
      },
    });
    wire.write(MONITOR, MONITOR.length);
  });
}

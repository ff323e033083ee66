/** Reads a bounded part of a key, whatever its type. */
import type { Ask, KeySample, Keyspace, Reply } from '../src/sim/workload/contract.js';

export const SAMPLED_BYTES = 1024;

/** By stored type, the command that reads a little of a key, with the arguments that follow the key. */
export type SampleReads = Readonly<Record<string, string>>;

/** Status or bulk, whichever the server sends. */
export async function askType(ask: Ask, key: string): Promise<string | undefined> {
  const reply = await ask('TYPE', key);
  if (typeof reply === 'string') return reply;
  return typeof reply === 'object' && reply !== null && 'status' in reply ? reply.status : undefined;
}

export function sampleBy(reads: SampleReads): Keyspace['sample'] {
  const [stringRead, ...stringArgs] = reads.string.split(' ');
  return async (ask, key, likelyType) => {
    const text = likelyType === 'string' && (await ask(stringRead, key, ...stringArgs).catch(() => ''));
    if (typeof text === 'string' && text !== '')
      return { type: 'string', texts: [text], isCut: text.length >= SAMPLED_BYTES };
    const type = await askType(ask, key);
    if (type === undefined || type === 'none') return undefined;
    if (!Object.hasOwn(reads, type)) return { type, texts: [], isCut: false };
    const [name, ...args] = reads[type].split(' ');
    const reply = await ask(name, key, ...args);
    // A cursor, or the id of a stream's entry, stands before the content.
    const afterFirst = (pair: Reply): Reply => (Array.isArray(pair) ? pair[1] : null);
    const isPairs = name === 'XRANGE' && Array.isArray(reply);
    const texts = textsIn(name.endsWith('SCAN') ? afterFirst(reply) : isPairs ? reply.map(afterFirst) : reply);
    return { type, texts, isCut: type === 'string' && texts[0]?.length >= SAMPLED_BYTES };
  };
}

/** For a server whose every key is read whole by GET. */
export async function sampleWhole(ask: Ask, key: string): Promise<KeySample | undefined> {
  const texts = textsIn(await ask('GET', key));
  return texts.length > 0 ? { type: 'string', texts, isCut: false } : undefined;
}

function textsIn(reply: Reply): string[] {
  if (Array.isArray(reply)) return reply.flatMap(textsIn);
  return reply === null || typeof reply === 'object' ? [] : [String(reply)];
}
